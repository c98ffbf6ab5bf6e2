"""Commands that start the daemon or the simulator, and look after the state directory."""
