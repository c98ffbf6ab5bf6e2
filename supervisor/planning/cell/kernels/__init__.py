"""The compiled loops of the searches for a cell."""
