"""The supervisor's side of each handshake. None has a timer, so that each can be checked whole."""
