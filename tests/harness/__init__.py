"""The real core, handshake and journal against the simulated floor, in virtual time, with seeded faults."""
