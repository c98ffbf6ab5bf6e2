"""A fast path for stages of equal machines, with overtaking and nothing that holds a part up."""
