"""The searches that take every line."""
