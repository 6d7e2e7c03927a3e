"""Read, then build or verify, then publish: what the command and the API share."""
