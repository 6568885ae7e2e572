"""Several models on the same series."""
