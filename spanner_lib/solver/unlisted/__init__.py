"""The loop for graphs whose edges are never all held. Each solves for the few that it has met."""
