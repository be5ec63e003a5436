"""What only one study's notebook needs. Nothing else in the library imports it."""
