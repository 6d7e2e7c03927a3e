"""Keeping few edges, and proving the stretch of those that are kept."""
