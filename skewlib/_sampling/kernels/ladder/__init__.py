"""Parallel tempering. `exchange` swaps temperatures, and three kernels sweep the spins."""
