"""The compiled loops of the searches for a plain job shop."""
