"""A graph on numbered vertices with its ``Spec``: what the solver and the audit both start from."""
