"""The ``Demands`` of a graph in memory. They differ only in how they find what is unserved."""
