"""One reader for each format. `ecgnet.io.signals` chooses among them by a file's content."""
