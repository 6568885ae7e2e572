"""Profile likelihoods and their confidence intervals."""
