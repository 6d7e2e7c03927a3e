"""The second opinion on a result. It imports nothing of the solver or of its kernels."""
