"""Solves a problem on numbered vertices, against any engine. ``solve.py`` has the steps."""
