"""The compiled loops of the serial searches."""
