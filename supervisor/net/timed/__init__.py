"""The marking played with times: the timing rule, and an order of events that needs no search."""
