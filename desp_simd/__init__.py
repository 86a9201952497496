"""Building blocks of the compiled kernels in `functions` and `algorithms`. Internal."""
