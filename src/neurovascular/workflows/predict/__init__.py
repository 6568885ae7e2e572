"""Bands around predictions, and the parameter sets that they come from."""
