"""Running chains and models. Only the subpackage `kernels` loads numba."""
