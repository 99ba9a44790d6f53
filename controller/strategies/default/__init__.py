"""The strategy `default`: a beam search over switch operations, on compiled kernels."""
