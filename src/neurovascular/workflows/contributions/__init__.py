"""Each cell type's share of a response."""
