"""Moves from one mode to another, which no gradient leads to.

Each proposal is its own reverse. It comes with the logarithm of what its Metropolis ratio has
beside the densities: here, the volume by which it stretches.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..stats.posterior import Posterior


class Proposal(NamedTuple):
    y: np.ndarray
    log_factor: float


class Exchange(NamedTuple):
    """Each of the two entries of x becomes the total plus the sign times the other.

    The sign is −1 where a rate trades places with a time. One position twice makes a mirror.
    """

    first: int
    second: int
    sign: float
    total: float = 0.0

    @classmethod
    def of(cls, row: np.ndarray) -> Exchange:
        return cls(int(row[0]), int(row[1]), *row[2:].tolist())

    @property
    def pair(self) -> list[int]:
        return [self.first, self.second]


def between_optima(
    y: np.ndarray, optima: np.ndarray, roots: np.ndarray, random: np.random.Generator
) -> Proposal | None:
    """To the place that corresponds to y at another optimum. `roots` are those of their metrics."""

    def nearest(point: np.ndarray) -> int:
        return int(np.linalg.norm(point - optima, axis=1).argmin())

    if len(optima) < 2:
        return None
    here = nearest(y)
    there = (here + random.integers(1, len(optima))) % len(optima)
    moved = optima[there] + np.linalg.solve(roots[there], roots[here] @ (y - optima[here]))
    if nearest(moved) != there:  # it could not return
        return None
    return Proposal(moved, float(np.log(roots[here].diagonal() / roots[there].diagonal()).sum()))


def possible_exchanges(scales: list[str]) -> list[Exchange]:
    """Two stages of a cascade can trade their time constants without changing its output. So each
    pair has two modes, and the path between them is narrow.
    """
    return [
        Exchange(first, second, sign)
        for second, scale in enumerate(scales)
        for first in range(second)
        if scale == scales[first] != "lin"
        for sign in (1, -1)
    ]


def exchanged(posterior: Posterior, y: np.ndarray, exchange: Exchange) -> Proposal | None:
    pair, x, objective = exchange.pair, posterior.x(y), posterior.objective
    x[pair] = exchange.sign * x[pair[::-1]] + exchange.total
    if not ((objective.lower < x) & (x < objective.upper))[pair].all():
        return None
    moved = y.copy()
    moved[pair] = posterior.y(x)[pair]
    return Proposal(moved, float(moved @ moved - y @ y) / 2)  # it keeps the volume of x
