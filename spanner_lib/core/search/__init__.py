"""Shortest paths: the graph's arrays, and the searches that everything else is built from."""
