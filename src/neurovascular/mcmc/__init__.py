"""Markov chain Monte Carlo: kernels, their composition and their warm-up. No files here."""
