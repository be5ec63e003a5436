"""Share switching from weekly store data, and its rivals (van Oest, 2005, chapter 4)."""
