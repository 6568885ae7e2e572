"""A neural network that imitates the likelihood, its training, and leapfrog steps on it."""
