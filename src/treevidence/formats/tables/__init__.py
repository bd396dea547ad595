"""Tab-separated tables."""
