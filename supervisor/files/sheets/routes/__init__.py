"""Routing sheets."""
