"""The astrocyte model's experiments, and its estimate of the firing rate."""
