"""Frozen data, the timing rule and the plan checker. No I/O, no clock."""
