"""A model's evidence: the likelihood averaged over the prior, by Laplace's approximation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .least_squares import minimise
from .objective import Objective
from .posterior import REACH, Posterior
from .simulations import WithJacobian


def log_evidence(objective: Objective, x: np.ndarray) -> float:
    """Around the mode nearest to `x`. Other modes, which would add to it, are not counted."""
    posterior = Posterior(objective)
    y, whole = _log_mass(lambda y, slopes: posterior.blocks(y, slopes).joined(), posterior.y(x))
    _, of_prior = _log_mass(posterior.prior, np.zeros(len(x)))
    # The cost leaves out the likelihood's constants.
    costs = posterior.costs(y)
    constant = objective.evaluate(posterior.x(y)).llh + (costs.likelihood - costs.demands) / 2
    return whole - of_prior + constant


def _log_mass(
    residuals: Callable[[np.ndarray, bool], WithJacobian], y: np.ndarray
) -> tuple[np.ndarray, float]:
    """The mode, and the logarithm of the integral of exp(−r·r/2), less d/2·log 2π."""
    ends = np.full(len(y), REACH)
    descent = minimise(
        lambda y: residuals(y, False).values,
        lambda y: residuals(y, True),
        y,
        -ends,
        ends,
        iterations=200,
    )
    strengths = np.linalg.svd(residuals(descent.x, True).jacobian, compute_uv=False)
    return descent.x, -descent.cost / 2 - float(np.log(strengths).sum())
