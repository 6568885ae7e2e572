"""From one series' standardised errors to independent ones, less its nuisance terms.

Two errors correlate by exp(−|Δt|/τ). So w = (z − ρ·z_before)/√(1 − ρ²) are independent, with ρ that
correlation for each point's own gap. The nuisance coefficients are solved for on w, and integrated
out: this is restricted maximum likelihood, which counts them as lost degrees of freedom.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from .simulations import Values


class Whitened(NamedTuple):
    residuals: Values
    logs: Values  # each point's share of half the log determinants
    nuisance: np.ndarray  # the part of z that the terms explain


def _before(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values[:1], values[:-1]])


class _Filter:
    """Acts on the columns of a matrix. The first point has no neighbour, and passes unchanged."""

    def __init__(self, times: np.ndarray, correlation_time: float) -> None:
        # Beyond 700 correlation times nothing is left, as before a steady state.
        gaps = np.minimum(np.append(np.inf, np.diff(times)) / correlation_time, 700)[:, None]
        self.rho, self.scale = np.exp(-gaps), np.sqrt(-np.expm1(-2 * gaps))
        self.rho_slope = self.rho * gaps / correlation_time
        self.log_scale_slope = -self.rho * self.rho_slope / self.scale**2

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return (values - self.rho * _before(values)) / self.scale  # type: ignore[no-any-return]

    def slope(self, values: np.ndarray, filtered: np.ndarray) -> np.ndarray:
        """The derivative of `filtered` by the correlation time."""
        moved = self.rho_slope * _before(values) / self.scale
        return -moved - filtered * self.log_scale_slope  # type: ignore[no-any-return]


def whitened(
    z: Values, times: np.ndarray, basis: np.ndarray, correlation_time: Values | None
) -> Whitened:
    """`times` ascend, `basis` is orthonormal, and `correlation_time` holds one value."""
    count, columns = z.jacobian.shape
    if correlation_time is None:
        nuisance = basis @ (basis.T @ z.values)
        left = Values(z.values - nuisance, z.jacobian - basis @ (basis.T @ z.jacobian))
        return Whitened(left, Values(np.zeros(count), np.zeros((count, columns))), nuisance)
    white, moves = _Filter(times, correlation_time.values[0]), correlation_time.jacobian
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
        Values(residuals[:, 0], jacobian), Values(logs, log_slope * moves), z.values - errors[:, 0]
    )
