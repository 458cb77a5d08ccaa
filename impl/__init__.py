"""What runs on private data."""
