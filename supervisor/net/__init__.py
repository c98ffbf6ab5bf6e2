"""The timed Petri net: its decomposition, its controllers and its exports."""
