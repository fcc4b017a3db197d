"""The CPU back end: Numba kernels on a small thread pool."""
