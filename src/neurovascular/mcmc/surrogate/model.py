"""The surrogate: a potential like the posterior's, whose gradient takes microseconds.

A network gives the likelihood's terms. Each term t costs g·(t − g/2), where g is t clipped to the
term's limits. That is a square for data, a one-sided square for a hard constraint, a one-sided line
for a soft one, and t itself for whatever is left. The prior is a quadratic in x, which is exact for
uniform and normal priors on the parameters' scales.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..state import Point
from . import network


class Surrogate(NamedTuple):
    """A network and its leapfrog's settings. It sees y as the shares Φ(y) of the range of x."""

    centre: np.ndarray  # of the shares
    scale: np.ndarray
    first: np.ndarray
    middle: np.ndarray  # [layer, input, output]
    last: np.ndarray
    sources: np.ndarray  # each term's position among those of the examples
    softness: np.ndarray  # by which it is divided
    lowest: np.ndarray  # the limits of each term
    highest: np.ndarray
    prior: np.ndarray  # its gradient by the inputs is inputs @ prior[:-1] + prior[-1]
    axes: np.ndarray = np.empty(0)  # a root of the inverse mass matrix
    reach: np.ndarray = np.empty(0)  # the time of the longest trajectory
    step_size: np.ndarray = np.empty(0)

    @property
    def layers(self) -> network.Layers:
        return [self.first, *self.middle, self.last]

    def at(self, point: Point) -> float:
        return point.cached(self.potential)

    def potential(self, y: np.ndarray) -> float:
        """The negative log density of y, up to a constant."""
        inputs = (ndtr(y) - self.centre) / self.scale
        seen = network.features(self.layers[:-1], inputs.astype(network.REAL))
        terms = (seen @ self.last[:-1] + self.last[-1]).astype(float)
        clipped = terms.clip(self.lowest, self.highest)
        prior = inputs @ (inputs @ self.prior[:-1] / 2 + self.prior[-1]) + y @ y / 2
        return float(clipped @ (terms - clipped / 2) + prior)


def input_slopes(y: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The derivative of each input by its y."""
    return np.exp(y * y * -0.5) / (math.sqrt(2 * math.pi) * scale)  # type: ignore[no-any-return]
