"""Label switching, as involutive Metropolis-Hastings (Tierney 1998).

Two stages of a cascade can trade their time constants without changing its output. So each such
pair has two modes, and the path between them is narrow.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...stats.posterior import Posterior
from ..state import Point, Potential
from ..target import Target
from .metropolis import Metropolis, Proposal

if TYPE_CHECKING:
    from ..tuning import Kernels

PLACE = 3


class Swap(NamedTuple):
    """Two entries of x trade places. The `sign` is −1 where one is a rate and the other a time."""

    first: int
    second: int
    sign: int

    def applied(self, posterior: Posterior, y: np.ndarray) -> Proposal | None:
        """The swapped point, unless it lies beyond the bounds."""
        pair, x, objective = [self.first, self.second], posterior.x(y), posterior.objective
        x[pair] = self.sign * x[pair[::-1]]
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


def in_chain(kernels: Kernels, target: Target) -> tuple[float, Metropolis] | None:
    kernel = swap(target.potential, kernels.posterior, kernels.swaps)
    return (kernels.options.jump_rate, kernel) if kernels.swaps else None
