"""From one series' standardised errors to independent ones, less its nuisance terms.

The nuisance coefficients are solved for on the filtered errors, and integrated out: this is
restricted maximum likelihood, which counts them as lost degrees of freedom.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ..studies.noise_models import NoiseModel
from .simulations import WithJacobian


class Whitened(NamedTuple):
    residuals: WithJacobian
    logs: WithJacobian  # each point's share of half the log determinants
    nuisance: np.ndarray  # the part of z that the terms explain


def whitened(
    z: WithJacobian,
    times: np.ndarray,
    basis: np.ndarray,
    model: NoiseModel,
    correlation_time: WithJacobian | None,
) -> Whitened:
    """`times` ascend, `basis` is orthonormal, and `correlation_time` holds one value."""
    count, columns = z.jacobian.shape
    if correlation_time is None:
        nuisance = basis @ (basis.T @ z.values)
        left = WithJacobian(z.values - nuisance, z.jacobian - basis @ (basis.T @ z.jacobian))
        return Whitened(left, WithJacobian(np.zeros(count), np.zeros((count, columns))), nuisance)
    white, moves = model.filter(times, correlation_time.values[0]), correlation_time.jacobian
    errors, logs = z.values[:, None], np.log(white.scale[:, 0])
    if has_terms := basis.shape[1] > 0:
        terms = white(basis)
        factors = cho_factor(terms.T @ terms, check_finite=False)
        errors = errors - basis @ cho_solve(factors, terms.T @ white(errors), check_finite=False)
        logs = logs + np.log(factors[0].diagonal()).sum() / count
    residuals, jacobian, log_slope = white(errors), z.jacobian, white.log_scale_slope
    if columns:
        jacobian = white(jacobian) + white.slope(errors, residuals) * moves
        if has_terms:  # Golub and Pereyra's derivative of a projection
            moved = white.slope(basis, terms)
            pull = terms.T @ jacobian + (moved.T @ residuals) * moves
            jacobian -= terms @ cho_solve(factors, pull, check_finite=False)
            trace = np.trace(cho_solve(factors, terms.T @ moved, check_finite=False))
            log_slope = log_slope + trace / count
    return Whitened(
        WithJacobian(residuals[:, 0], jacobian),
        WithJacobian(logs, log_slope * moves),
        z.values - errors[:, 0],
    )
