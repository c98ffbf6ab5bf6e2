"""The PLC's side of each protocol. None reads a clock."""
