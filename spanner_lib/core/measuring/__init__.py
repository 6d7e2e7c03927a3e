"""The audit's kernels, which measure a subgraph. They share only the searches with the others."""
