"""What the chains of `hmc` learn together when they meet: the emulator, drags and charts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from ..stats.objective import Objective
from ..stats.posterior import Posterior
from ..support.deadline import Deadline
from ..support.workers import Workers
from .atlas import Atlas, learn_atlas, redraw_atlas
from .sampler import Arrays, Piece
from .schedule import Schedule
from .surrogate.drag_trials import chosen_drags
from .surrogate.drags import Drags
from .surrogate.emulator import Emulator
from .surrogate.flights import Pace
from .surrogate.glides import Glider
from .surrogate.rounds import next_round

# Steps between tries at a crossing. A try costs as much as three steps, or one with flights.
OFTEN, _WITH_FLIGHTS, _SELDOM = 4, 2, 32
# The share of them that must succeed. Flights cross too, where that is easy.
_WORTH_TRYING = {OFTEN: 0.005, _WITH_FLIGHTS: 0.02}
# What a chain's state says of its crossings and flights. Stored states may lack it.
FIRST_RECORD = {
    "crossings": np.array(0),
    "landings": np.array(0),
    "aloft": np.empty(0),
    "loose_flights": np.array(False),
}


def confer(
    objective: Objective,
    chains: Sequence[Piece],
    steps: int,
    before: Arrays,
    folder: Path,
    pool: Workers,
    deadline: Deadline,
) -> Arrays | None:
    """See `Sampler.confer`."""
    schedule, shared = Schedule.of(len(objective.ids)), dict(before)
    chains = [chain._replace(state=FIRST_RECORD | chain.state) for chain in chains]
    posterior = Posterior(objective, all(chain.state["loose"] for chain in chains))
    often = _WITH_FLIGHTS if schedule.rounds else OFTEN
    if Atlas.within(before) is not None:
        stride = Pace.of(chains[0].state).stride if schedule.rounds else 1
        tries = (steps - before.get("charted_at", 0)) / math.lcm(often, stride)
        crossings = np.mean([chain.state["crossings"] for chain in chains])
        shared["pause"] = np.array(often if crossings >= _WORTH_TRYING[often] * tries else _SELDOM)
    with threadpool_limits(1):  # threads would sum in another order
        if steps in schedule.rounds:
            place = folder, pool, deadline
            guide = Posterior(objective, all(chain.state["loose_flights"] for chain in chains))
            if (news := next_round(guide, chains, steps, schedule, before, *place)) is None:
                return None
            scores = np.sum([chain.state["exchange_scores"] for chain in chains], axis=0)
            shared |= news | {"pooled_scores": scores}
        y = posterior.y(
            np.array([chain.draws[schedule.restart_at + 1 : steps] for chain in chains])
        )
        if steps in schedule.drags_chosen_at and (emulator := Emulator.within(shared)):
            newer = posterior.y(np.array([chain.draws[steps // 2 : steps] for chain in chains]))
            seed = [*chains[0].state["random_key"].tolist(), steps, 2]
            trial = Glider(emulator), newer, Drags.within(before), seed, pool.count
            shared |= chosen_drags(posterior, *trial).arrays()
        if steps in schedule.charted_at:
            tilts = np.array([chain.state["tilt"][0] for chain in chains])
            if (atlas := Atlas.within(before)) is not None:
                shared |= redraw_atlas(posterior, y, atlas)._asdict()
            elif (atlas := learn_atlas(posterior, y, tilts)) is not None:
                shared |= atlas._asdict() | {
                    "pause": np.array(often),
                    "charted_at": np.array(steps),
                }
    return shared
