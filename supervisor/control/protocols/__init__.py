"""How an operation is offered to a machine, and how its end is learnt. One state machine for each kind."""
