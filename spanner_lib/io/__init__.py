"""Reads an input into a validated graph."""
