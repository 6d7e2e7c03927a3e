"""Spends a budget where the traffic is, and finds the order in which to build a result."""
