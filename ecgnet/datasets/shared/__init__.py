"""What several sources need in order to find, read and name their records."""
