"""A learned stand-in for the posterior, on which a chain flies far between two simulations."""
