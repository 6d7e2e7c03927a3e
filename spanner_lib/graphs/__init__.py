"""A validated graph, as the workflow sees it: it joins ids and tables to the pipeline."""
