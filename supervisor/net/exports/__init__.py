"""The table unfolded into whole nets, and the files that other tools read them from."""
