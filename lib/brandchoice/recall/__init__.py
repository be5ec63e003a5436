"""Reference prices from the prices that a household recalls (van Oest 2005, chapter 3)."""
