"""Seeded weeks of a shop that works in lots, with all five ways to make one."""
