"""The deciding core and the handshake: events in, effects out. No I/O, no clock."""
