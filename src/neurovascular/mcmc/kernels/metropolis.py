"""The Metropolis-Hastings test (Hastings 1970), which makes a kernel of any proposal."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...errors import SimulationError
from ..state import Point, Potential, State, Tally


class Proposal(NamedTuple):
    """A proposed point, and the logarithm of what its ratio has beside the two densities.

    `is_reversible` is a costly check, which is made only if the test is passed.
    """

    point: Point
    log_factor: float
    is_reversible: Callable[[], bool] = lambda: True


Propose = Callable[[np.random.Generator, Point], Proposal | None]


def accepts(rng: np.random.Generator, log_ratio: float) -> bool:
    """The Metropolis test. A ratio that is not a number fails it."""
    return bool(rng.exponential() > -log_ratio)


@dataclass(frozen=True)
class Metropolis:
    """Metropolis-Hastings for the density exp(−potential). The kernel is reversible."""

    name: str
    potential: Potential
    propose: Propose

    def step(self, rng: np.random.Generator, state: State, tally: Tally) -> State:
        tally[self.name, "proposed"] += 1
        try:
            if (proposal := self.propose(rng, state.point)) is None:
                return state
            log_ratio = self.log_ratio(state.point, proposal)
            tally[self.name, "probability"] += math.exp(min(log_ratio, 0))
            if not (accepts(rng, log_ratio) and proposal.is_reversible()):
                return state
        except SimulationError:
            tally[self.name, "failed"] += 1
            return state
        tally[self.name, "accepted"] += 1
        return state._replace(point=proposal.point)

    def log_ratio(self, start: Point, proposal: Proposal) -> float:
        value = self.potential(start) - self.potential(proposal.point) + proposal.log_factor
        return -math.inf if math.isnan(value) else value
