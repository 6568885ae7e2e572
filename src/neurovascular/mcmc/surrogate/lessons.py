"""What the emulator learns from: the true terms of the likelihood at some points, with slopes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...errors import SimulationError
from ...stats.objective import Residuals
from ...stats.posterior import Posterior
from ...stats.simulations import Values, stacked
from ..manifold import embedded
from .network import REAL

_LEFT_OUT = 0.005  # the data's mean square that may lie outside the directions that are kept
_MOST_DIRECTIONS = 80
_MOST_MOVES = 24
_LARGEST = 1e12  # training squares it, in single precision
# Moves as long as the posterior is thick would let the network ignore that it is thin. So they are
# longer by this power of its width over its thickness.
_BOLDNESS = 0.6
STEEPNESS = 2.0  # of a preference's term against its cost; more sharpens the corner


class Lessons(NamedTuple):
    """Each array has a row for each point. The terms are the data's main directions, then the
    remainder, then the demands.
    """

    y: np.ndarray
    terms: np.ndarray
    moves: np.ndarray  # [point, parameter, move] of y
    slopes: np.ndarray  # [point, term, move]
    prior_gradient: np.ndarray  # by y, without the bounds' own y

    @classmethod
    def joined(cls, parts: Iterable[Lessons]) -> Lessons:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def linearised(posterior: Posterior, y: np.ndarray) -> tuple[Residuals, np.ndarray]:
    """The signed residuals, and the root R of the metric RᵀR that the chains' steps have there."""
    blocks = posterior.signed_blocks(y, with_jacobian=True)
    jacobian = embedded(blocks, posterior.objective.demands.is_wall).jacobian
    return blocks, np.asarray(np.linalg.qr(jacobian, mode="r"))


def main_directions(posterior: Posterior, draws: np.ndarray) -> np.ndarray:
    """Columns that span nearly all that the data's residuals do among these draws."""
    columns = []
    for y in draws:
        (data, *_), root = linearised(posterior, y)
        columns += [data.values[:, None], data.jacobian @ np.linalg.inv(root)]
    directions, sizes, _ = np.linalg.svd(np.hstack(columns), full_matrices=False)
    beyond = np.cumsum(sizes[::-1] ** 2)[::-1] / len(draws)
    return directions[:, : np.clip(np.sum(beyond > _LEFT_OUT), 1, _MOST_DIRECTIONS)]


def lesson_at(
    posterior: Posterior,
    y: np.ndarray,
    blocks: Residuals,
    root: np.ndarray,
    directions: np.ndarray,
    widths: np.ndarray,
    random: np.random.Generator,
) -> Lessons:
    """From what `linearised` gives. `widths` are the posterior's deviations of y."""
    values, jacobian = _terms(blocks, directions, posterior.objective.demands.is_wall)
    if max(np.abs(values).max(), np.abs(jacobian * widths).max()) > _LARGEST:
        raise SimulationError("the residuals are too large to learn from")
    _, thinness, axes = np.linalg.svd(root * widths)
    turns = np.linalg.qr(random.standard_normal((len(y), min(len(y), _MOST_MOVES))))[0]
    moves = widths[:, None] * axes.T * thinness ** (_BOLDNESS - 1) @ turns
    prior = blocks.priors.values @ blocks.priors.jacobian - y
    parts = y, REAL(values), REAL(moves), REAL(jacobian @ moves), prior
    return Lessons(*(np.array([part]) for part in parts))


def _terms(blocks: Residuals, directions: np.ndarray, is_wall: np.ndarray) -> Values:
    data, noise, _, demands = blocks
    main = Values(data.values @ directions, directions.T @ data.jacobian)
    aside = np.append(data.values - directions @ main.values, noise.values)
    slope = aside @ np.vstack([data.jacobian, noise.jacobian])
    remainder = Values(np.array([aside @ aside / 2]), slope[None])
    # A preference's residual is the root of its cost where it is missed, and else the cost.
    missed = ~is_wall & (demands.values > 0)
    factor = np.where(missed, demands.values, 1) * np.where(is_wall, 1, STEEPNESS)
    hinges = Values(factor * demands.values, (factor * (1 + missed))[:, None] * demands.jacobian)
    return stacked([main, remainder, hinges], len(slope))
