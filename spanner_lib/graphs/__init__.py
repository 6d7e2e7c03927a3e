"""A validated graph, as the actions see it: it joins ids and tables to the solver."""
