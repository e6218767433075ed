"""The log posterior and its gradient, compiled with Numba."""
