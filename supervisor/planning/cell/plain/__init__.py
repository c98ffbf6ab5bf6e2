"""The searches for plain job shops, which a disjunctive graph describes in full."""
