"""Checked containers, the one path by which files come in, and the bundled data sets."""

from brandchoice.data import datasets as datasets
