"""Books the time in which machines and resources stand, by cause."""
