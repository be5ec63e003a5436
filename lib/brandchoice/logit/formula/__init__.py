"""A term written as a formula."""
