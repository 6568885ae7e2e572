"""What the surrogate learns from: the true terms of the likelihood at some points, with slopes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...errors import SimulationError
from ...stats.objective import Residuals
from ...stats.simulations import WithJacobian, stacked
from ..state import Point
from ..target import Target
from .network import REAL

_LEFT_OUT = 0.005  # the data's mean square that may lie outside the directions that are kept
_MOST_DIRECTIONS = 80
_MOST_MOVES = 24
_LARGEST = 1e12  # training squares it, in single precision
# Moves as long as the posterior is thick would let the network ignore that it is thin. So they are
# longer by this power of its width over its thickness.
_BOLDNESS = 0.6
STEEPNESS = 2.0  # of a soft constraint's term against its cost; more sharpens the corner


class Examples(NamedTuple):
    """Training examples, with a row for each point in every array.

    The terms are the data's principal directions, then the remainder, then the constraints.
    """

    y: np.ndarray
    terms: np.ndarray
    moves: np.ndarray  # [point, parameter, move] of y
    slopes: np.ndarray  # [point, term, move]
    prior_gradient: np.ndarray  # by y, without the bounds' own y

    @classmethod
    def joined(cls, parts: Iterable[Examples]) -> Examples:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def principal_directions(target: Target, draws: np.ndarray) -> np.ndarray:
    """Columns that span nearly all that the data's residuals do among these draws."""
    columns = []
    for point in map(Point, draws):
        data = point.cached(target.posterior.linearised).data
        columns += [data.values[:, None], data.jacobian @ target.tangent(point).axes]
    directions, sizes, _ = np.linalg.svd(np.hstack(columns), full_matrices=False)
    beyond = np.cumsum(sizes[::-1] ** 2)[::-1] / len(draws)
    return directions[:, : np.clip(np.sum(beyond > _LEFT_OUT), 1, _MOST_DIRECTIONS)]


def example_at(
    target: Target,
    point: Point,
    directions: np.ndarray,
    widths: np.ndarray,
    rng: np.random.Generator,
) -> Examples:
    """The example at one point. `widths` are the posterior's standard deviations of y."""
    y, root, posterior = point.y, target.tangent(point).root, target.posterior
    blocks = point.cached(posterior.linearised)
    values, jacobian = _terms(blocks, directions, posterior.objective.demands.is_hard)
    if max(np.abs(values).max(), np.abs(jacobian * widths).max()) > _LARGEST:
        raise SimulationError("the residuals are too large to learn from")
    _, thinness, axes = np.linalg.svd(root * widths)
    turns = np.linalg.qr(rng.standard_normal((len(y), min(len(y), _MOST_MOVES))))[0]
    moves = widths[:, None] * axes.T * thinness ** (_BOLDNESS - 1) @ turns
    prior = blocks.priors.values @ blocks.priors.jacobian - y
    parts = y, REAL(values), REAL(moves), REAL(jacobian @ moves), prior
    return Examples(*(np.array([part]) for part in parts))


def _terms(blocks: Residuals, directions: np.ndarray, is_hard: np.ndarray) -> WithJacobian:
    data, noise, _, demands = blocks
    main = WithJacobian(data.values @ directions, directions.T @ data.jacobian)
    aside = np.append(data.values - directions @ main.values, noise.values)
    slope = aside @ np.vstack([data.jacobian, noise.jacobian])
    remainder = WithJacobian(np.array([aside @ aside / 2]), slope[None])
    # A soft constraint's residual is the root of its cost where it is violated, else the cost.
    violated = ~is_hard & (demands.values > 0)
    factor = np.where(violated, demands.values, 1) * np.where(is_hard, 1, STEEPNESS)
    hinges = WithJacobian(
        factor * demands.values, (factor * (1 + violated))[:, None] * demands.jacobian
    )
    return stacked([main, remainder, hinges], len(slope))
