"""The orders file."""
