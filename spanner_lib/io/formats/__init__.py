"""One reader for each format, of files and of objects in memory."""
