"""The shape of the cost near a point: how far parameters can move, and which do not matter."""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import qr

from ..errors import SimulationError

if TYPE_CHECKING:
    from .objective import Objective

_PROBES = 12
_ROUNDING = 1e-13  # of the whole Jacobian: a column this short is zero
_FLAT = 1e-8  # a singular value of the Jacobian with unit columns
_INVOLVED = 1e-6  # a parameter's part in a flat direction


def local_covariance(jacobian: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """The Gauss-Newton covariance, with `spread` as the deviation where the data say nothing."""
    root = covariance_root(jacobian, spread)
    return root @ root.T


def covariance_root(jacobian: np.ndarray, spread: np.ndarray) -> np.ndarray:
    # Squaring the Jacobian would lose the flat directions in rounding.
    scaled = np.vstack([jacobian * spread, np.eye(len(spread))])
    _, strengths, directions = np.linalg.svd(scaled, full_matrices=False)
    return spread[:, None] * directions.T / strengths  # type: ignore[no-any-return]


def prior_root(objective: Objective, x: np.ndarray) -> np.ndarray:
    """A root R of the prior's covariance R·Rᵀ near `x`. The bounds count as a uniform prior."""
    return covariance_root(
        objective.prior_residuals(x, with_jacobian=True).jacobian, _spread(objective, x)
    )


def fit_covariance(objective: Objective, x: np.ndarray) -> np.ndarray:
    """The estimates' covariance, from the curvature at `x`.

    A demand is no measurement, so it narrows nothing.
    """
    blocks = objective.blocks(x, with_jacobian=True)
    jacobian = np.vstack([blocks.data.jacobian, blocks.noise.jacobian, blocks.priors.jacobian])
    return local_covariance(jacobian, _spread(objective, x))


def _spread(objective: Objective, x: np.ndarray) -> np.ndarray:
    """The standard deviations of parameters that are uniform between their bounds."""
    width = objective.width
    return np.where(np.isfinite(width), width / np.sqrt(12), 10 * np.maximum(abs(x), 1))


def flat_groups(objective: Objective, x: np.ndarray) -> list[list[str]]:
    """For each direction in which nothing that was measured changes, the parameters that move.

    At one point, these models have so many nearly flat directions that no threshold tells them
    from exactly flat ones. But an exact one stays the same from point to point, in logarithms if
    parameters act only as a product, and in linear values if only as a sum. So the Jacobians of
    points far apart are stacked, once in each of these coordinates.
    """
    probes = _probes(objective, x)
    if len(probes) < _PROBES:
        return []
    width = objective.width
    effects = np.linalg.norm(_stacked([jacobian * width for _, jacobian in probes]), axis=0)
    ids, acts = np.array(objective.ids), effects > _ROUNDING
    by_value, by_logarithm = [], []
    for point, jacobian in probes:
        values = objective.space.linear(point)
        by_value.append((jacobian / objective.space.stretch(point))[:, acts])
        by_logarithm.append(by_value[-1] * values[acts])
    groups = [[str(name)] for name in ids[~acts]]
    for jacobians in (by_logarithm, by_value) if acts.any() else ():
        found = [ids[acts][moved].tolist() for moved in _flat_directions(_stacked(jacobians))]
        groups += [group for group in found if group not in groups]
    return sorted(groups, key=lambda group: [objective.ids.index(name) for name in group])


def _probes(objective: Objective, x: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Random points, as far from `x` as can be simulated, with their Jacobians."""
    random, probes = np.random.default_rng(0), []
    for share in np.geomspace(0.6, 0.03, 8 * _PROBES):
        point = x + share * (random.uniform(objective.lower, objective.upper) - x)
        with contextlib.suppress(SimulationError):
            # A prior is no measurement, and a demand is an inequality: they identify nothing.
            blocks = objective.blocks(point, with_jacobian=True)
            probes.append((point, np.vstack([blocks.data.jacobian, blocks.noise.jacobian])))
        if len(probes) == _PROBES:
            break
    return probes


def _stacked(jacobians: list[np.ndarray]) -> np.ndarray:
    return np.vstack([block / (np.linalg.norm(block) or 1) for block in jacobians])


def _flat_directions(jacobian: np.ndarray) -> np.ndarray:
    """Which parameters move in each direction of a basis of the null space with few entries."""
    count = jacobian.shape[1]
    unit = np.vstack([jacobian / np.linalg.norm(jacobian, axis=0), np.zeros((count, count))])
    _, strengths, directions = np.linalg.svd(unit, full_matrices=False)
    flat = directions[strengths < _FLAT]
    if not len(flat):
        return flat.astype(bool)
    leading = qr(flat, mode="r", pivoting=True)[1][: len(flat)]
    return np.abs(np.linalg.solve(flat[:, leading], flat)) > _INVOLVED
