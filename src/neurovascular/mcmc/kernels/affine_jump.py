"""Mode jumping by an affine map (Pompe, Holmes and Łatuszyński 2020), for modes that are normal."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..state import Point, Potential
from ..target import Target
from .metropolis import Metropolis, Proposal

if TYPE_CHECKING:
    from ..tuning import Kernels

PLACE = 2


class Modes(NamedTuple):
    """The modes that the search found, each with a row in every array."""

    y: np.ndarray
    roots: np.ndarray  # of their metrics
    energies: np.ndarray  # Laplace's −log of their masses

    def nearest(self, y: np.ndarray) -> int:
        return int(np.linalg.norm(y - self.y, axis=1).argmin())


def affine_jump(potential: Potential, modes: Modes) -> Metropolis:
    """Jumps to the point that has the same standardised offset from another mode."""

    def propose(rng: np.random.Generator, point: Point) -> Proposal | None:
        here, roots = modes.nearest(point.y), modes.roots
        there = (here + rng.integers(1, len(modes.y))) % len(modes.y)
        y = modes.y[there] + np.linalg.solve(roots[there], roots[here] @ (point.y - modes.y[here]))
        if modes.nearest(y) != there:  # it could not return
            return None
        return Proposal(Point(y), np.log(roots[here].diagonal() / roots[there].diagonal()).sum())

    return Metropolis("affine_jump", potential, propose)


def in_chain(kernels: Kernels, target: Target) -> tuple[float, Metropolis] | None:
    rate, modes = kernels.tuning.jump_rate, kernels.tuning.modes
    return (rate, affine_jump(target.potential, modes)) if len(modes.y) > 1 else None
