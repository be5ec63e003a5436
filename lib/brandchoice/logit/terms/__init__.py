"""The terms of a utility: loyalty, adstock, reference prices and a user's own."""
