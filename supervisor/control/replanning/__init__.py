"""The plan in force, and how it is kept true."""
