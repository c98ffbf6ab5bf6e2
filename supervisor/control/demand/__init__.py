"""Orders and shifts, and the parts that they call for."""
