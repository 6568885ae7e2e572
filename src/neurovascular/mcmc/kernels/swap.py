"""Label switching and reflection, as involutive Metropolis-Hastings (Tierney 1998).

Two stages of a cascade can trade their time constants without changing its output. So each such
pair has two modes, and the path between them is narrow.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...stats.posterior import Posterior
from ..state import Point, Potential
from .metropolis import Metropolis, Proposal


class Swap(NamedTuple):
    """Each of two entries of x becomes the `total` plus the `sign` times the other.

    The sign is −1 where a rate trades places with a time. One position twice makes a reflection.
    """

    first: int
    second: int
    sign: float
    total: float = 0.0

    @classmethod
    def of(cls, row: np.ndarray) -> Swap:
        return cls(int(row[0]), int(row[1]), *row[2:].tolist())

    @property
    def pair(self) -> list[int]:
        return [self.first, self.second]

    def applied(self, posterior: Posterior, y: np.ndarray) -> Proposal | None:
        """The swapped point, unless it lies beyond the bounds."""
        pair, x, objective = self.pair, posterior.x(y), posterior.objective
        x[pair] = self.sign * x[pair[::-1]] + self.total
        if not ((objective.lower < x) & (x < objective.upper))[pair].all():
            return None
        moved = y.copy()
        moved[pair] = posterior.y(x)[pair]
        return Proposal(Point(moved), float(moved @ moved - y @ y) / 2)  # it keeps the volume of x


def possible_swaps(scales: list[str]) -> list[Swap]:
    """Every pair of parameters on one logarithmic scale, with either sign."""
    return [
        Swap(first, second, sign)
        for second, scale in enumerate(scales)
        for first in range(second)
        if scale == scales[first] != "lin"
        for sign in (1, -1)
    ]


def swap(potential: Potential, posterior: Posterior, swaps: list[Swap]) -> Metropolis:
    """Proposes one of the swaps at random."""
    return Metropolis(
        "swap", potential, lambda rng, at: swaps[rng.integers(len(swaps))].applied(posterior, at.y)
    )
