"""The emulator: a potential like the posterior's, whose gradient takes microseconds.

A network gives the likelihood's terms. Each term t costs g·(t − g/2), where g is t clipped to the
term's limits. That is a square for data, a one-sided square for a demand, a one-sided line for a
preference, and t itself for whatever is left. The prior is a quadratic in x, which is exact for
uniform and normal priors on the parameters' scales.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from . import network

_PREFIX = "emulator_"


class Emulator(NamedTuple):
    """Its coordinates are y. The network sees them as shares Φ(y) of the range of x."""

    centre: np.ndarray  # of the shares
    scale: np.ndarray
    first: np.ndarray
    middle: np.ndarray  # [layer, input, output]
    last: np.ndarray
    sources: np.ndarray  # each term's position among those of the lessons
    softness: np.ndarray  # by which it is divided
    lowest: np.ndarray  # the limits of each term
    highest: np.ndarray
    prior: np.ndarray  # its gradient by the inputs is inputs @ prior[:-1] + prior[-1]
    axes: np.ndarray  # a unit move u of a flight changes y by axes @ u
    reach: np.ndarray  # the longest glide, in such units
    leap: np.ndarray  # and its usual step

    @classmethod
    def within(cls, arrays: Mapping[str, np.ndarray]) -> Emulator | None:
        if _PREFIX + "first" not in arrays:
            return None
        return cls(*(arrays[_PREFIX + name] for name in cls._fields))

    def arrays(self) -> dict[str, np.ndarray]:
        return {_PREFIX + name: value for name, value in self._asdict().items()}

    @property
    def layers(self) -> network.Layers:
        return [self.first, *self.middle, self.last]

    def potential(self, y: np.ndarray) -> float:
        """Up to a constant."""
        inputs = (ndtr(y) - self.centre) / self.scale
        seen = network.features(self.layers[:-1], inputs.astype(network.REAL))
        terms = (seen @ self.last[:-1] + self.last[-1]).astype(float)
        pulls = terms.clip(self.lowest, self.highest)
        prior = inputs @ (inputs @ self.prior[:-1] / 2 + self.prior[-1]) + y @ y / 2
        return float(pulls @ (terms - pulls / 2) + prior)


def input_slopes(y: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The derivative of each input by its y."""
    return np.exp(y * y * -0.5) / (math.sqrt(2 * math.pi) * scale)  # type: ignore[no-any-return]
