"""The tables of a plant file that say how a PLC is reached."""
