"""Hamiltonian Monte Carlo (Duane, Kennedy, Pendleton and Roweth 1987) on the surrogate."""

from __future__ import annotations

import math

import numpy as np

from ..state import Point
from ..surrogate.leapfrog import Leapfrog
from .manifold_ghmc import jittered
from .metropolis import Metropolis, Proposal

_SHORTEST = 0.1  # trajectory, against the longest


def hmc(
    leapfrog: Leapfrog, step_size: float, most_steps: int, temperature: float = 1
) -> Metropolis:
    """HMC with random step sizes and lengths, as the posterior's bends vary from place to place."""
    surrogate = leapfrog.surrogate

    def propose(rng: np.random.Generator, point: Point) -> Proposal | None:
        size = jittered(rng, step_size)
        steps = math.ceil(min(surrogate.reach / size, most_steps) * rng.uniform(_SHORTEST, 1))
        before = rng.standard_normal(len(point.y)) * math.sqrt(temperature)
        if (end := leapfrog.integrate(point.y, before, size, steps)) is None:
            return None
        y, after = end
        return Proposal(Point(y), (before @ before - after @ after) / (2 * temperature))

    return Metropolis("hmc", lambda point: surrogate.at(point) / temperature, propose)
