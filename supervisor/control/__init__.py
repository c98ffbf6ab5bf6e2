"""The deciding core. Events and the time come in; writes, records and requests go out. It does no I/O."""
