"""Delimited text: its encoding, its rows and cells, and what its first rows say of the rest."""
