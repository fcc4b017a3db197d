"""The CUDA back end: kernels in `cuda/`, launched through CuPy."""
