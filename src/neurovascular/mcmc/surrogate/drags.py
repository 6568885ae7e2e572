"""Drags: an exchange of two parameters or a mirror of one, while the others adapt.

Most exchanges miss the thin sheet on which the posterior lies. So the emulator's terms change
slowly from those at y to those at the exchanged place, while y glides.
"""

from __future__ import annotations

import ctypes
import math
from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from ...stats.posterior import Posterior
from ..jumps import Exchange, exchanged
from .glides import Glider

LEAPS = 300
_PREFIX = "drag_"


class Drags(NamedTuple):
    exchanges: np.ndarray  # each row is an `Exchange`
    shares: np.ndarray  # of a chain's turns

    @classmethod
    def within(cls, arrays: Mapping[str, np.ndarray]) -> Drags:
        return cls(*(arrays.get(_PREFIX + name, np.empty(0)) for name in cls._fields))

    def arrays(self) -> dict[str, np.ndarray]:
        return {_PREFIX + name: value for name, value in self._asdict().items()}

    def tried(
        self, posterior: Posterior, glider: Glider, y: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """Where one of them ends; y itself if it fails its Metropolis test on the emulator."""
        exchange = Exchange.of(random.choice(self.exchanges, p=self.shares / self.shares.sum()))
        end, rise = dragged(posterior, glider, exchange, y, LEAPS, random)
        return end if random.exponential() > rise else y


class Path(ctypes.Structure):
    """`Drag` in leaps.cpp."""

    _fields_: ClassVar = [
        ("pair", ctypes.c_int * 2),
        ("is_backward", ctypes.c_int),
        ("gain", ctypes.c_double * 2),
        ("offset", ctypes.c_double * 2),
    ]


def path_of(posterior: Posterior, glider: Glider, exchange: Exchange, is_backward: bool) -> Path:
    """The exchange in the network's inputs, of which x is zero + unit·input."""
    pair, sign, total, emulator = exchange.pair, exchange.sign, exchange.total, glider.emulator
    unit = (posterior.width * emulator.scale)[pair]
    zero = (posterior.objective.lower + posterior.width * emulator.centre)[pair]
    gain, offset = sign * unit[::-1] / unit, (sign * zero[::-1] + total - zero) / unit
    return Path(tuple(pair), is_backward, tuple(gain), tuple(offset))


def dragged(
    posterior: Posterior,
    glider: Glider,
    exchange: Exchange,
    y: np.ndarray,
    leaps: int,
    random: np.random.Generator,
) -> tuple[np.ndarray, float]:
    """Its end, and the rise in energy that its test must pass.

    The exchange itself comes last, or first with the path backward: each undoes the other.
    """
    is_backward, before = random.random() < 0.5, random.standard_normal(len(y))
    if (first := exchanged(posterior, y, exchange) if is_backward else (y, 0.0)) is None:
        return y, math.inf
    path = path_of(posterior, glider, exchange, is_backward)
    end, after = glider.leaped(first[0], before, glider.some_leap(random), leaps, path)
    if not glider.is_sound(end, after):
        return y, math.inf
    if (last := (end, 0.0) if is_backward else exchanged(posterior, end, exchange)) is None:
        return y, math.inf
    rise = glider.emulator.potential(last[0]) - glider.emulator.potential(y)
    rise += (after @ after - before @ before) / 2 - first[1] - last[1]
    return (last[0], rise) if math.isfinite(rise) else (y, math.inf)
