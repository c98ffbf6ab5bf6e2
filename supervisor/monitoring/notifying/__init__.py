"""Tells people who are not at the line when it stops, and when it goes on."""
