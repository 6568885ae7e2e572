"""The posterior of the input in a linear model, under each kind of prior.

A smooth input is normal, so its posterior is exact. For the other two, expectation propagation
(Minka 2001) replaces the prior of each step by the normal factor that gives the same moments.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import expit, log_ndtr, logit, ndtr, ndtri, ndtri_exp

from .smoothness import Process

SMOOTH, NONNEGATIVE, SPARSE = KINDS = ("smooth", "nonnegative", "sparse")
_TAIL = 0.025
_ROUNDS, _DAMPING, _SETTLED = 40, 0.5, 0.01
_FIRST_SHARE, _SHARES = 0.1, (0.01, 0.5)  # of the steps that have an event


class Posterior(NamedTuple):
    mean: np.ndarray
    covariance: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


def _precision(process: Process, step: float, count: int) -> np.ndarray:
    rho = np.exp(-step / process.time)
    diagonal = np.r_[1, np.full(count - 2, 1 + rho**2), 1]
    matrix = np.diag(diagonal) - rho * (np.eye(count, k=1) + np.eye(count, k=-1))
    return matrix / (process.deviation**2 * (1 - rho**2))  # type: ignore[no-any-return]


def _inverse(matrix: np.ndarray) -> np.ndarray:
    return cho_solve(
        cho_factor(matrix, check_finite=False), np.eye(len(matrix)), check_finite=False
    )  # type: ignore[no-any-return]


def _propagated(
    precision: np.ndarray,
    pull: np.ndarray,
    sharpness: np.ndarray,
    moments: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The covariance, and each step's mean and variance without its own factor."""
    shifts, least, before = np.zeros(len(pull)), sharpness.min() / 10, np.inf
    for _ in range(_ROUNDS):
        covariance = _inverse(precision + np.diag(sharpness))
        mean, variance = covariance @ (pull + shifts), covariance.diagonal()
        others = 1 / np.maximum(1 / variance - sharpness, least / 1000)
        centres = others * (mean / variance - shifts)
        if np.abs(mean - before).max() < _SETTLED * np.sqrt(variance.max()):
            break
        wanted, spread = moments(centres, others)
        new = np.maximum(1 / np.maximum(spread, 1e-4 * others) - 1 / others, least)
        shifts += _DAMPING * (wanted * (new + 1 / others) - centres / others - shifts)
        sharpness, before = sharpness + _DAMPING * (new - sharpness), mean
    return covariance, centres, others


def _truncated(mean: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    z = mean / np.sqrt(variance)
    ratio = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
    return mean + np.sqrt(variance) * ratio, variance * (1 - ratio * (z + ratio))


def _nonnegative(
    information: np.ndarray, pull: np.ndarray, process: Process, step: float
) -> Posterior:
    """The band is the shortest, so it can begin at 0."""
    # Half a normal distribution has 0.36 of its variance.
    wide = _precision(process._replace(deviation=process.deviation / 0.6), step, len(pull))
    first = np.full(len(pull), 1e-3 / process.deviation**2)
    covariance, centres, variances = _propagated(information + wide, pull, first, _truncated)
    spread = np.sqrt(variances)
    z = centres / spread
    reach = ndtri(0.5 + (0.5 - _TAIL) * ndtr(z))
    upper = np.where(reach < z, reach, -ndtri_exp(np.log(2 * _TAIL) + log_ndtr(z)))
    ends = np.maximum(centres - spread * reach, 0), centres + spread * upper
    return Posterior(_truncated(centres, variances)[0], covariance, *ends)


def _sparse(information: np.ndarray, pull: np.ndarray, process: Process, step: float) -> Posterior:
    """Each step is 0 or normal. The share of events is estimated; their size follows from it."""
    # Independent steps with this variance give as much slow input as the smooth process.
    power = process.spectrum(step, np.cos(np.pi * min(0.2 * step, 1) * np.ones(1)))[0]
    share = _FIRST_SHARE

    def mixture(mean: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, ...]:
        kept = power / (power + share * variance)
        odds = logit(share) + (np.log1p(-kept) + kept * mean**2 / variance) / 2
        return expit(odds), kept * mean, np.sqrt(kept * variance)

    def moments(mean: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        nonlocal share
        chance, size, spread = mixture(mean, variance)
        share = float(np.clip(chance.mean(), *_SHARES))
        return chance * size, chance * (spread**2 + (1 - chance) * size**2)

    covariance, *cavity = _propagated(information, pull, np.full(len(pull), 1 / power), moments)
    chance, size, spread = mixture(*cavity)
    chance, ends = chance.clip(1e-12), []
    for level in (_TAIL, 1 - _TAIL):
        below = size + spread * ndtri((level / chance).clip(0, 1))
        above = size + spread * ndtri(((level - 1 + chance) / chance).clip(0, 1))
        ends.append(np.where(below < 0, below, np.maximum(above, 0)))
    return Posterior(chance * size, covariance, *ends)


def posterior(
    kind: str, information: np.ndarray, pull: np.ndarray, process: Process, step: float
) -> Posterior:
    """The likelihood of the input u is exp(pull·u − u·information·u/2)."""
    if kind != SMOOTH:
        return (_sparse if kind == SPARSE else _nonnegative)(information, pull, process, step)
    covariance = _inverse(information + _precision(process, step, len(pull)))
    mean, reach = covariance @ pull, -ndtri(_TAIL) * np.sqrt(covariance.diagonal())
    return Posterior(mean, covariance, mean - reach, mean + reach)
