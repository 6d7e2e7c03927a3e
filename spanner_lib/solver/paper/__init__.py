"""The paper's construction, spread over an engine."""
