"""The maintenance file."""
