"""Transition kernels. Each is frozen, and leaves its target density invariant."""
