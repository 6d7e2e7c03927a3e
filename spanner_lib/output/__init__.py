"""What a run stores: the output folder with its manifest, and saved steps."""
