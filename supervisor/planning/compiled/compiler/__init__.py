"""The process that turns kernels into machine code. No other process imports numba."""
