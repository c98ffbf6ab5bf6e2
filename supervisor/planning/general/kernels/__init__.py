"""The compiled loops of the general searches."""
