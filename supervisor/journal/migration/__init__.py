"""Brings an older journal to the present format. Each step knows only the format that it leaves."""
