"""Reads a table that is too large to hold, one piece at a time and as often as needed."""
