"""The model of a population's mean curves, whose parameters depend on the design.

A unit's parameters are μ + Σ z·δ, on their scales, with z its row of the design.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...stats.forward import ForwardModel
from ...stats.simulations import WithJacobian
from .effects import Effects
from .responses import Regression

_BOUNDS = 6  # deviations of an effect's prior
_WALL = 100.0  # residual for passing a parameter's bound by its whole range


class Block(NamedTuple):
    """The contrasts of one series, from curves that each have a view and a row of the design."""

    whiten: np.ndarray  # [contrast, bin, bin]
    data: np.ndarray  # [contrast, bin], whitened
    weights: np.ndarray  # [contrast, curve]
    rows: np.ndarray  # [curve, column]
    readouts: list[int]
    matrices: list[np.ndarray]  # [bin, readout's time]


@dataclass(frozen=True, eq=False)
class Population:
    """The residuals are those of the contrasts, of the priors, and of the parameters' bounds."""

    model: ForwardModel
    effects: Effects
    blocks: list[Block]

    @property
    def size(self) -> int:
        """The length of μ."""
        return len(self.model.prior.ids)

    @property
    def points(self) -> int:
        return sum(block.data.size for block in self.blocks)

    @property
    def spreads(self) -> np.ndarray:
        return np.tile(self.effects.deviations, self.effects.design.shape[1])

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        prior, reach = self.model.prior, _BOUNDS * self.spreads
        return np.append(prior.lower, -reach), np.append(prior.upper, reach)

    def free(self, members: np.ndarray | None) -> np.ndarray:
        """Marks what is estimated if the term acts on these parameters; None has no effects."""
        free = np.ones(self.size + len(self.spreads), bool)
        if members is None:
            free[self.size :] = False
        else:
            free[self.effects.of_term(self.size)] = np.isin(self.effects.moved, members)
        return free

    def parameters(self, x: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """[row, parameter] for rows of the design, perhaps beyond the bounds."""
        points = np.tile(x[: self.size], (len(rows), 1))
        points[:, self.effects.moved] += rows @ x[self.size :].reshape(rows.shape[1], -1)
        return points

    def _by_x(self, slopes: np.ndarray, weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Weighted sums of derivatives [curve, value, parameter], as [sum, value, element of x]."""
        by_mean = np.tensordot(weights, slopes, 1)
        by_effect = np.tensordot(weights[:, None] * rows.T, slopes[..., self.effects.moved], 1)
        by_effect = by_effect.transpose(0, 2, 1, 3).reshape(*by_mean.shape[:2], -1)
        return np.concatenate([by_mean, by_effect], axis=2)

    def __call__(self, x: np.ndarray, with_jacobian: bool = False) -> WithJacobian:
        prior = self.model.prior
        rows = np.vstack([block.rows for block in self.blocks])
        wanted = self.parameters(x, rows)
        points = np.clip(wanted, *prior.bounds)
        readouts = [readout for block in self.blocks for readout in block.readouts]
        simulated, parts, begin = simulate_each(self.model, points, readouts, with_jacobian), [], 0
        for block in self.blocks:
            own = slice(begin, begin := begin + len(block.readouts))
            pairs = [*zip(block.matrices, simulated[own], strict=True)]
            curves = block.weights @ np.array([matrix @ each.values for matrix, each in pairs])
            values = (block.whiten @ curves[..., None])[..., 0] - block.data
            slopes = np.empty((*values.shape, 0))
            if with_jacobian:
                slopes = np.array([matrix @ each.jacobian for matrix, each in pairs])
                slopes *= (wanted == points)[own, None]
                slopes = block.whiten @ self._by_x(slopes, block.weights, block.rows)
            parts.append(WithJacobian(values.ravel(), slopes.reshape(values.size, slopes.shape[2])))
        parts += [self._prior(x, with_jacobian), self._walls(wanted - points, rows, with_jacobian)]
        return WithJacobian(*map(np.concatenate, zip(*parts, strict=True)))

    def _prior(self, x: np.ndarray, with_jacobian: bool) -> WithJacobian:
        size, spreads = self.size, self.spreads
        own = self.model.prior.prior_residuals(x[:size], with_jacobian=with_jacobian)
        values = np.append(own.values, x[size:] / spreads)
        slopes = np.zeros((len(values), len(x) * with_jacobian))
        if with_jacobian:
            slopes[: len(own.values), :size] = own.jacobian
            slopes[len(own.values) :, size:] = np.diag(1 / spreads)
        return WithJacobian(values, slopes)

    def _walls(self, beyond: np.ndarray, rows: np.ndarray, with_jacobian: bool) -> WithJacobian:
        """For each moved parameter, how far the furthest unit lies beyond a bound."""
        prior, moved = self.model.prior, self.effects.moved
        worst, scale = np.abs(beyond[:, moved]).argmax(axis=0), _WALL / prior.width
        values = (beyond * scale)[worst, moved]
        if not with_jacobian:
            return WithJacobian(values, np.empty((len(values), 0)))
        slopes = (np.diag(scale)[moved] * (values != 0)[:, None])[:, None]
        return WithJacobian(values, self._by_x(slopes, np.eye(len(moved)), rows[worst])[:, 0])


def simulate_each(
    model: ForwardModel, points: np.ndarray, readouts: Sequence[int], with_jacobian: bool = False
) -> list[WithJacobian]:
    """Each readout at its own point. Those at the same point share their simulations."""
    wanted: dict[bytes, dict[int, None]] = {}
    for point, readout in zip(points, readouts, strict=True):
        wanted.setdefault(point.tobytes(), {})[readout] = None
    found = {
        key: dict(zip(own, model(np.frombuffer(key), with_jacobian, own), strict=True))
        for key, own in wanted.items()
    }
    return [found[p.tobytes()][readout] for p, readout in zip(points, readouts, strict=True)]


def unit_curves(population: Population, x: np.ndarray, each: Regression) -> np.ndarray:
    """[unit, time]: the model's counterpart of a series' values."""
    series, prior = each.series, population.model.prior
    owners = np.repeat(np.arange(len(series.views)), sizes := [*map(len, series.views)])
    views = [each.cohort.views[view] for view in np.concatenate(series.views)]
    points = population.parameters(x, population.effects.design[series.units[owners]])
    points = np.clip(points, *prior.bounds)
    simulated = simulate_each(population.model, points, [view.readout for view in views])
    curves = np.zeros(series.values.shape)
    np.add.at(curves, owners, [v.matrix @ s.values for v, s in zip(views, simulated, strict=True)])
    return curves / np.array(sizes)[:, None]  # type: ignore[no-any-return]
