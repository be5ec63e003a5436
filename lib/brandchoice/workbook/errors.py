"""The error that ends a command with exit code 2."""


class UsageError(ValueError):
    """Bad usage or bad input, to be shown as one message without a traceback."""
