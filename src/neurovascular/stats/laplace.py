"""A model's evidence: the likelihood averaged over the prior, by Laplace's approximation."""

from __future__ import annotations

import numpy as np

from .least_squares import Bounds, LeastSquares, minimise
from .objective import Objective
from .posterior import Posterior


def log_evidence(objective: Objective, x: np.ndarray) -> float:
    """Around the mode nearest to `x`. Other modes, which would add to it, are not counted."""
    posterior = Posterior(objective)
    y, whole = _log_mass(posterior, posterior.y(x), posterior.bounds)
    _, of_prior = _log_mass(posterior.prior, np.zeros(len(x)), posterior.bounds)
    # The cost leaves out the likelihood's constants.
    costs = posterior.costs(y)
    constant = objective.evaluate(posterior.x(y)).llh + (costs.likelihood - costs.demands) / 2
    return whole - of_prior + constant


def _log_mass(residuals: LeastSquares, y: np.ndarray, bounds: Bounds) -> tuple[np.ndarray, float]:
    """The mode, and the logarithm of the integral of exp(−r·r/2), less d/2·log 2π."""
    descent = minimise(residuals, y, bounds, iterations=200)
    strengths = np.linalg.svd(residuals(descent.x, True)[1], compute_uv=False)
    return descent.x, -descent.cost / 2 - float(np.log(strengths).sum())
