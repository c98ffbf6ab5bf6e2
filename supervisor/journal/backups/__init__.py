"""A state directory as one file, and back."""
