"""One handler for each command that comes over the control socket."""
