"""The release number, apart from the package so that packaging can read it without NumPy."""

VERSION = "0.4.0"
