"""A simulated plant, served over both protocols or run in virtual time."""
