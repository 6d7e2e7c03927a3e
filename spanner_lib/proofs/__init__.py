"""Searches, spread over an engine, that show most pairs to need no measuring.

These are the only code, apart from plain searches, that the solver and the audit share.
"""
