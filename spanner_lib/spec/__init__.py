"""What is asked for, resolved once from the options and the facts of the input."""
