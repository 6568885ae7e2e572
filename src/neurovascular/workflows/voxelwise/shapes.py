"""Further starts for each series, by matching it to a dictionary of response shapes.

The dictionary has slow and fast responses of both signs, from well beyond the prior's usual range.
Only the gains of an entry are fitted, by ordinary least squares: correlated noise can imitate a
slow response, and would hide it from a search that began with none.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from .design import ROUGH, VoxelModel

_MOST_ENTRIES, _FEWEST_ENTRIES = 1024, 32
_MOST_NUMBERS = 4e6
_WIDTH = 1.7  # of the draws, in spreads of the prior
_SIZES = 0.03, 4.0  # of the gains, in spreads; they are drawn log-uniformly
_SHAPING = 3  # parameters, for each of which a very high and a very low value are tried
_EXTREME = 2.0  # spreads from the prior's centre


class Matches(NamedTuple):
    """[series, match, …]: the best entry, the best of each extreme, and that of the other sign."""

    x: np.ndarray
    curves: np.ndarray  # [series, point] of the best alone, less their nuisance terms
    r2: np.ndarray


def wide_draws(design: VoxelModel, power: int) -> np.ndarray:
    """2 to that power points, with gains of both signs and many sizes."""
    draws = qmc.Sobol(len(design.ids) + 1, seed=0).random_base2(power)
    points = design.centre + _WIDTH * design.spread * ndtri(draws[:, 1:])
    sizes = _SIZES[0] * (_SIZES[1] / _SIZES[0]) ** (2 * draws[:, :1] % 1)
    sizes *= np.where(draws[:, :1] < 0.5, 1, -1)
    points[:, design.gains] = sizes * design.spread[design.gains]
    return np.clip(points, design.lower, design.upper)  # type: ignore[no-any-return]


class ShapeDictionary:
    def __init__(self, design: VoxelModel, levels: dict[str, float]) -> None:
        """`levels` has each observable's noise, which weighs it against the others."""
        self.design, self.noises = design, design.fitted.noises
        self.weights = np.concatenate(
            [
                np.full(n.rows.stop - n.rows.start, 1 / levels[name])
                for name, n in self.noises.items()
            ]
        )
        affordable = _MOST_NUMBERS / len(self.weights) / max(len(design.gains), 1)
        most = _MOST_ENTRIES // (8 if design.study.model.info.cells else 1)  # those are far slower
        power = int(np.log2(np.clip(affordable, _FEWEST_ENTRIES, most)))
        entries = [(x, self._basis(x)) for x in wide_draws(design, power)]
        self.x = np.array([x for x, basis in entries if basis is not None])
        self.bases = np.array([basis for _, basis in entries if basis is not None])
        self.extremes = self._extremes() if len(self.x) else []

    def _extremes(self) -> list[np.ndarray]:
        """Groups of entries in which a parameter that shapes the response is very high or low.

        A slow vein behind a fast artery looks much like the reverse, so each has its own optimum.
        """
        gains = self.design.gains
        z = np.delete((self.x - self.design.centre) / self.design.spread, gains, axis=1)
        shapes = self.bases.sum(axis=1) * np.where(self.x[:, gains].sum(axis=1) < 0, -1, 1)[:, None]
        shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300
        effects = np.linalg.norm((z - z.mean(axis=0)).T @ shapes, axis=1)
        shaping = z[:, np.argsort(-effects)[:_SHAPING]].T
        groups = [np.flatnonzero(side * each > _EXTREME) for each in shaping for side in (1, -1)]
        return [entries for entries in groups if len(entries)]

    def _basis(self, x: np.ndarray) -> np.ndarray | None:
        """[gain, point]: each gain's part of the response, as far as those can be told apart."""
        design, response = self.design, self.design.fitted.response[ROUGH]
        if len(design.gains) > 1:
            if (found := design.simulate(response, x)) is None:
                return None
            parts = (found.jacobian[:, design.gains] * x[design.gains]).T
            parts += (found.values - parts.sum(axis=0)) / len(parts)
        elif (found := response(design.whole(x), False)) is None:
            return None
        else:
            parts = found.values[None]
        return np.hstack([noise.cleaned(parts) for noise in self.noises.values()]) * self.weights

    def matches(self, data: np.ndarray) -> Matches:
        """The best shapes for `data` [series, point], less their nuisance terms."""
        design, gains, data = self.design, self.design.gains, data * self.weights
        along = np.einsum("egp,sp->esg", self.bases, data, optimize=True)
        among = self.bases @ self.bases.transpose(0, 2, 1)
        x, factors = np.repeat(self.x[:, None], len(data), axis=1), np.ones(along.shape)
        if len(gains):
            fitted = x[..., gains] * (along @ np.linalg.pinv(among, 1e-8, hermitian=True))
            x[..., gains] = np.clip(fitted, design.lower[gains], design.upper[gains])
            factors = x[..., gains] / self.x[:, None, gains]
        total = (data**2).sum(axis=1)
        left = total - (factors * (2 * along - factors @ among)).sum(axis=2)
        away = x - design.centre
        costs = data.shape[1] * np.log(np.maximum(left, 1e-9 * total))
        costs += ((away @ design.precision) * away).sum(axis=2)
        # A response changes its shape with its size, so an entry of the right size is better.
        costs += np.log(np.abs(factors).mean(axis=2) + 1e-9) ** 2
        series, chosen = np.arange(len(data)), [costs.argmin(axis=0)]
        chosen += [entries[costs[entries].argmin(axis=0)] for entries in self.extremes]
        if len(gains):
            sign = np.sign(x[..., gains].sum(axis=2))
            chosen.append(np.where(sign == sign[chosen[0], series], np.inf, costs).argmin(axis=0))
        at = np.transpose(chosen), series[:, None]
        curves = np.einsum("sg,sgp->sp", factors[at][:, 0], self.bases[chosen[0]]) / self.weights
        return Matches(x[at], curves, 1 - left[at] / total[:, None])
