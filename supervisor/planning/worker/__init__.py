"""The child process in which the daemon plans, and the daemon's side of it."""
