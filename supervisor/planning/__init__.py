"""Finds the best order for the parts, and a bound that says how good it is."""
