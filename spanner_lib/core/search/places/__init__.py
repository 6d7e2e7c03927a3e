"""Kernels for points in a plane or on a sphere, any two of which can be linked."""
