"""Finding a maximum within bounds."""
