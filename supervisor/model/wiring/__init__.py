"""How a machine's PLC is reached, and which signals it has."""
