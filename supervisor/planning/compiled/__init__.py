"""How the inner loops are compiled and cached. A kernel returns after some milliseconds."""
