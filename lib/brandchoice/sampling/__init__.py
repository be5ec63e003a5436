"""Adaptive radial-based direction sampling, and its rivals (van Oest 2005, chapter 5)."""
