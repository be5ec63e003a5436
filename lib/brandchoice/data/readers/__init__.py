"""From a table to a container."""
