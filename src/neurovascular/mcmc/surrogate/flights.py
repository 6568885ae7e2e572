"""Flights: glides or drags on the emulator, and then a test against the model.

Both are reversible for the emulator's density. So the test needs only the change
in the emulator's error, and the chain's draws are exact however poor the emulator is.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...errors import SimulationError
from ...stats.posterior import Costs, Posterior
from ..jumps import Proposal
from .drags import Drags
from .glides import Glider

_JUMPS = 0.2  # the share of turns that propose a jump instead


class Pace(NamedTuple):
    turns: int  # of a journey
    moves: int  # on the emulator, in each flight
    stride: int  # journeys for each step on the surface

    @staticmethod
    def of(state: Mapping[str, np.ndarray]) -> Pace:
        return SPARING if state["loose_flights"] > state["loose"] else USUAL


# The second is for a model whose steps on the surface need tight integration, and so are slow.
USUAL, SPARING = Pace(10, 1, 1), Pace(14, 2, 3)


class Journey(NamedTuple):
    y: np.ndarray
    costs: Costs
    landings: int  # the flights and jumps that moved and passed their tests


def fly(
    guide: Posterior,
    glider: Glider,
    drags: Drags,
    jump: Callable[[np.ndarray], Proposal | None],
    y: np.ndarray,
    costs: Costs,
    pace: Pace,
    random: np.random.Generator,
) -> Journey:
    """Flights or jumps from y with its `costs`. Each is tested against the residuals of the
    `guide`, which may be loose, and then all of them together against the costs.

    That last test needs a journey that is reversible, so each turn's kind is left to chance.
    """

    def turn(place: np.ndarray) -> Proposal | None:
        if random.random() < _JUMPS:
            return jump(place)
        end = place
        for _ in range(pace.moves):
            if random.random() < drags.shares.sum():
                end = drags.tried(guide, glider, end, random)
            else:
                end = glider.glided(end, 1, random)[0]
        if end is place:
            return None
        return Proposal(end, glider.emulator.potential(end) - glider.emulator.potential(place))

    start = here = guide.potential(y)
    place, landings = y, 0
    for _ in range(pace.turns):
        if (proposal := turn(place)) is None:
            continue
        with suppress(SimulationError):
            there = guide.potential(proposal.y)
            if random.exponential() > there - here - proposal.log_factor:
                place, here, landings = proposal.y, there, landings + 1
    if landings:
        with suppress(SimulationError):
            after = guide.costs(place)
            if random.exponential() > after.potential(place) - costs.potential(y) - (here - start):
                return Journey(place, after, landings)
    return Journey(y, costs, 0)
