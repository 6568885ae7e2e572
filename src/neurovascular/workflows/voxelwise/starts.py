"""A start for each series, from one table of responses that all of them share.

Each entry of the table is the model made linear at a draw from the prior. For a linear model the
best step and its cost are known in closed form, so a series can try all entries for the price of
one matrix product.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from ...errors import SimulationError
from .design import ROUGH, VoxelModel

_MOST_ENTRIES, _FEWEST_ENTRIES = 96, 8
_MOST_NUMBERS = 1e7
_TYPICAL = 0.8  # of the prior's spread: optima lie nearer to its centre than draws do
_DISTRUST = 1.0  # what a step of one spread costs, as the linear model may not hold that far


class UsualNoise(NamedTuple):
    """The usual noise of one observable, over the series of a map."""

    fisher_z: float
    level: float


def whitened(
    design: VoxelModel, usual: Mapping[str, UsualNoise], columns: np.ndarray
) -> np.ndarray:
    """`columns` [column, point] in units of the usual noise, less their nuisance terms."""
    noises = design.fitted.noises
    return np.hstack(
        [
            noises[name].whitened(columns[:, noises[name].rows], fisher_z) / level
            for name, (fisher_z, level) in usual.items()
        ]
    )


class StartTable:
    def __init__(self, design: VoxelModel, usual: Mapping[str, UsualNoise]) -> None:
        self.design, self.usual = design, usual
        size = len(design.fitted.points) * (len(design.ids) + 1)
        count = int(np.clip(_MOST_NUMBERS // size, _FEWEST_ENTRIES, _MOST_ENTRIES))
        draws = np.random.default_rng(0).standard_normal((3 * count, len(design.ids)))
        points = [
            design.centre,
            design.nominal,
            *(design.centre + _TYPICAL * design.spread * draws),
        ]
        entries: list[tuple] = []
        for x in np.clip(points, design.lower, design.upper):
            if len(entries) < count and (entry := self._entry(x)):
                entries.append(entry)
        if not entries:
            raise SimulationError(
                f"{design.study.model.id} fails under this stimulus at all of {len(points)} "
                "parameter sets around its prior. Is the input far too strong?"
            )
        self.x, self.curves, self.axes, self.strengths, self.pull, self.prior_cost = map(
            np.array, zip(*entries, strict=True)
        )
        self.overlap = (self.curves @ self.curves[:, 0, :, None])[..., 0]

    def _entry(self, x: np.ndarray) -> tuple | None:
        """Along its `axes`, the prior's curvature is 1 and that of the data is `strengths`."""
        design = self.design
        if (found := design.simulate(design.fitted.response[ROUGH], x)) is None:
            return None
        prior = design.prior(x)
        curves = whitened(design, self.usual, np.vstack([found.values, found.jacobian.T]))
        held = prior.jacobian.T @ prior.jacobian + np.diag(_DISTRUST / design.spread**2)
        strengths, axes = eigh(curves[1:] @ curves[1:].T, held)
        curves[1:] = axes.T @ curves[1:]
        pull = axes.T @ prior.jacobian.T @ prior.values
        return x, curves, axes, np.maximum(strengths, 0), pull, prior.values @ prior.values

    def starts(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For `data` [series, point]: where the best linear step ends, and where it begins."""
        data, series = whitened(self.design, self.usual, data), np.arange(len(data))
        freedom = sum(noise.freedom for noise in self.design.fitted.noises.values())
        products = data @ self.curves.reshape(-1, data.shape[1]).T
        products = products.reshape(len(data), *self.curves.shape[:2])
        total = (data**2).sum(axis=1)
        squares = total[:, None] - 2 * products[..., 0] + self.overlap[:, 0]
        along, variance = products[..., 1:] - self.overlap[:, 1:], total / freedom
        for _ in range(3):  # each time with the noise that the best entry has left
            weight = 1 / variance[:, None, None]
            downhill = along * weight - self.pull
            steps = downhill / (1 + self.strengths * weight)
            costs = squares * weight[..., 0] + self.prior_cost - (downhill * steps).sum(axis=2)
            best = costs.argmin(axis=1)
            step = steps[series, best]
            gain = (step * (2 * along[series, best] - self.strengths[best] * step)).sum(axis=1)
            variance = np.maximum(squares[series, best] - gain, 1e-3 * total) / freedom
        moved = self.x[best] + (self.axes[best] @ step[..., None])[..., 0]
        return np.clip(moved, self.design.lower, self.design.upper), self.x[best]
