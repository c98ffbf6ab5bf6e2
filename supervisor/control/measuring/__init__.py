"""How long operations really take."""
