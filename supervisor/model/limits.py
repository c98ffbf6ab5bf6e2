"""The largest input that the product takes."""

MAX_PARTS = 10_000
MAX_PIECES = 1_000_000_000
"""In one order. A PLC counts them in 32 bits."""
MAX_MACHINES = 100
MAX_CARRIERS = 50
MAX_POSITION = 32_767
"""A carrier's PLC takes it as an INT."""
MAX_PRODUCTS = 10_000
MAX_RESOURCES = 1_000
MAX_STEPS = 100
"""Of one route. With MAX_PARTS it limits the operations of a plan."""
MAX_WINDOWS = 10_000
MAX_HOLIDAYS = 3_000
MAX_WEIGHT = 1_000_000
MAX_FILE_BYTES = 10_000_000
MAX_UNPACKED_BYTES = 100_000_000
