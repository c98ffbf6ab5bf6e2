"""How other processes talk to a running daemon."""
