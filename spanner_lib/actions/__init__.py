"""What a user can ask for, from the command or from Python: build, verify, curve and inspect."""
