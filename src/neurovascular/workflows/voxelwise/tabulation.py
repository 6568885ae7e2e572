"""Exact simulations that all series of a large map share.

The optima of many series lie close together. So the model is simulated, with its derivatives, at
the optima of some of them, and its shape is taken as linear around the nearest of these entries.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from .design import FITTED, VoxelModel
from .starts import UsualNoise, whitened

_MOST_NUMBERS = 1.5e7
_WEAKEST = 0.01  # spreads; a smaller gain would leave too much of the solver's error
# How much the response may change from an entry, relative to its size; and the square of that,
# times the response in units of the noise. Each keeps an estimate within a fifth of its error.
_NEAR, _BENT = 0.08, 0.15
_WEAK = 5.0  # times the noise; in a smaller response, errors of the derivatives count for less
_OTHER = 1.5  # spreads, from which a second start is another one
_BEHIND = 3.0  # of the cost, up to which it is worth a descent


class Table:
    """`curves[name]` is [entry, 1 + parameter, point]: a response, and the slopes of its shape.

    Its size is kept apart: that is about proportional to one gain, and exponential in the others.
    """

    def __init__(
        self,
        design: VoxelModel,
        usual: Mapping[str, UsualNoise],
        points: np.ndarray,
        names: Sequence[str] = (),
    ) -> None:
        """`names` are the curves to keep; by default all."""
        self.names = names or [*design.sizes]
        self.design, self.usual, self.x = design, usual, points[:0]
        self.gain = int(design.gains[0]) if len(design.gains) == 1 else None
        self._growth = points[:0]
        self.curves: dict[str, np.ndarray] = {}
        self.add(points)

    @staticmethod
    def room(design: VoxelModel) -> int:
        """How many entries a table has room for."""
        return int(_MOST_NUMBERS / (len(design.ids) + 1) / sum(design.sizes.values()))

    def add(self, points: np.ndarray) -> None:
        """Points at which the model fails are left out."""
        design, gain, x = self.design, self.gain, points.copy()
        if gain is not None:
            size = np.maximum(abs(x[:, gain]), _WEAKEST * design.spread[gain])
            x[:, gain] = np.copysign(size, x[:, gain])
        found = {name: design.curves(name, x) for name in self.names}
        ran = np.isfinite(found[FITTED][:, 0, 0])
        self.x = np.vstack([self.x, x := x[ran]])
        new = {name: design.less_rest(name, every[ran]) for name, every in found.items()}
        shapes = new[FITTED][:, 0]
        growth = (new[FITTED][:, 1:] @ shapes[..., None])[..., 0]
        growth /= (shapes**2).sum(axis=1, keepdims=True).clip(1e-300)
        growth[:, design.gains if gain is None else []] = 0  # several gains act linearly
        for name, own in new.items():
            own[:, 1:] -= growth[..., None] * own[:, :1]
            self.curves[name] = np.concatenate([self.curves.get(name, own[:0]), own])
        if gain is not None:
            growth[:, gain] -= 1 / x[:, gain]
        self._growth = np.vstack([self._growth, growth])
        if not len(self.x):
            return
        sizes = np.linalg.norm(self.curves[FITTED], axis=2)
        self._scale = np.median(sizes[:, 1:] / sizes[:, :1].clip(1e-300), axis=0)
        self._places = self.places(self.x).astype(np.float32)
        self._shapes = whitened(design, self.usual, self.curves[FITTED][:, 0]).astype(np.float32)
        self._prior = (design.priors(self.x).values ** 2).sum(axis=1).astype(np.float32)

    def places(self, x: np.ndarray) -> np.ndarray:
        """Distances between these are relative changes of the response."""
        return (x - self.design.centre) * self._scale  # type: ignore[no-any-return]

    def _nearest(self, x: np.ndarray) -> np.ndarray:
        closeness = self.places(x).astype(np.float32) @ self._places.T
        closeness -= (self._places**2).sum(axis=1) / 2
        return closeness.argmax(axis=1)  # type: ignore[no-any-return]

    def __call__(self, name: str, x: np.ndarray) -> np.ndarray:
        """As `VoxelModel.curves`, but for an offset and nuisance terms."""
        curves = self.curves[name][entries := self._nearest(x)]
        away, growth = x - self.x[entries], self._growth[entries]
        size = np.exp((away * growth).sum(axis=1, keepdims=True).clip(-3, 3))
        slopes = size * growth
        if (gain := self.gain) is not None:
            per_gain = size / self.x[entries, gain, None]
            size = per_gain * x[:, gain, None]
            slopes = size * growth + per_gain * (np.arange(x.shape[1]) == gain)
        # The response is its size times its shape; `mixing` also has the product rule.
        mixing = np.c_[size, slopes][..., None] * np.c_[np.ones(len(x)), away][:, None]
        mixing[:, 1:, 1:] += size[..., None] * np.eye(x.shape[1])
        return mixing @ curves  # type: ignore[no-any-return]

    @staticmethod
    def reach(strength: np.ndarray) -> np.ndarray:
        """How far an entry may be from a response of so many times the noise."""
        strength = strength.clip(1.0)
        return np.minimum(_NEAR * np.maximum(_WEAK / strength, 1), np.sqrt(_BENT / strength))  # type: ignore[no-any-return]

    def holds(self, x: np.ndarray, strength: np.ndarray, share: float = 1) -> np.ndarray:
        away = self.places(x) - self._places[self._nearest(x)]
        return np.linalg.norm(away, axis=1) < share * self.reach(strength)  # type: ignore[no-any-return]

    def starts(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For `data` [series, point]: the entry that matches best, with its gains scaled; the best
        one that is unlike it; and whether that matches about as well.
        """
        design, series = self.design, np.arange(len(data))
        data = whitened(design, self.usual, data).astype(np.float32)
        along, among = data @ self._shapes.T, (self._shapes**2).sum(axis=1)
        factors = np.clip(along / among.clip(1e-30), 0.5, 2) if len(design.gains) else 1 + 0 * along
        left = 1 - factors * (2 * along - factors * among) / (data**2).sum(axis=1, keepdims=True)
        costs = data.shape[1] * np.log(left.clip(1e-6)) + self._prior
        best = costs.argmin(axis=1)
        lowest, z = costs[series, best], (self.x / design.spread).astype(np.float32)
        z[:, design.gains] = _OTHER * np.sign(z[:, design.gains]) / max(len(design.gains), 1)
        squares = (z**2).sum(axis=1)
        costs[2 * z[best] @ z.T - squares > squares[best, None] - _OTHER**2] = np.inf
        other = costs.argmin(axis=1)
        x = self.x[[best, other]]
        x[..., design.gains] *= factors[series, [best, other]][..., None]
        x = np.clip(x, design.lower, design.upper)
        return x[0], x[1], costs[series, other] < lowest + _BEHIND
