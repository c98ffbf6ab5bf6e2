"""Whole weeks of a real plant in virtual time: real files, the real core, journal and planner."""
