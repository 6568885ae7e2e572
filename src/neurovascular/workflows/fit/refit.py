"""After the search: fitting its best optima again, under the likelihood for correlated errors."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...errors import SimulationError
from ...stats.objective import Objective
from ...stats.sandwich import Sandwich
from ...support.deadline import Deadline
from ...support.workers import Workers
from ..runs.settings import RACING, Settings
from .multistart import LAST, Leg, latest, run_leg

_OPTIMA = 12  # that are fitted again
_SAME_COST = 0.05
_SAME_PLACE = 0.01  # of each parameter's range


def _distinct(legs: list[Leg], objective: Objective) -> list[Leg]:
    chosen: list[Leg] = []
    near = _SAME_PLACE * (objective.upper - objective.lower)
    for leg in sorted(legs, key=lambda leg: (leg.cost, leg.start)):
        is_known = any(
            leg.cost < other.cost + _SAME_COST or (abs(np.subtract(leg.x, other.x)) < near).all()
            for other in chosen
        )
        if math.isfinite(leg.cost) and not is_known:
            chosen.append(leg)
    return chosen[:_OPTIMA]


def _carried(leg: Leg, old: Objective, new: Objective) -> Leg:
    """The same point, with the cost that the new objective gives it."""
    x = new.scaled(old.linear(np.array(leg.x)))
    try:
        cost = new.evaluate(x).cost if math.isfinite(leg.cost) else math.inf
    except SimulationError:
        cost = math.inf
    return leg._replace(x=x.tolist(), cost=cost, smooth=cost, stage=min(leg.stage, LAST - 1))


def refit(
    objective: Objective,
    sandwich: Sandwich,
    legs: list[Leg],
    best: Leg,
    settings: Settings,
    pool: Workers,
    deadline: Deadline,
) -> tuple[Objective, list[Leg]]:
    """The adjusted objective, and where each start ends under it.

    The search took the errors as independent or AR(1), which weighs the data too much against a
    prior. So its optima move, and can change places. The `sandwich` is that at its `best` end; the
    directions that are whitened are taken there, and again at the new best.
    """
    study, settings = objective.study, replace(settings, optimizer=RACING)
    values, ends = objective.linear(np.array(best.x)), latest(legs)
    ends = {
        start: leg._replace(
            iterations=sum(each.iterations for each in legs if each.start == start),
            seconds=sum(each.seconds for each in legs if each.start == start),
        )
        for start, leg in (ends | {best.start: best}).items()
    }
    leaders = list(ends.values())
    for stages in ((LAST - 1, LAST - 1), (LAST - 1, LAST)):
        leaders = _distinct([ends[leg.start] for leg in leaders], objective)
        adjusted = Objective(study.adjusted(sandwich.adjustment_at(values)), objective.engine)
        ends = {start: _carried(leg, objective, adjusted) for start, leg in ends.items()}
        for stage in stages:
            calls = [
                (adjusted, settings, leg.start, stage, ends[leg.start].x, deadline)
                for leg in leaders
            ]
            for _, leg in pool.run(run_leg, calls):
                before = ends[leg.start]
                if math.isfinite(leg.cost):
                    ends[leg.start] = leg._replace(
                        iterations=before.iterations + leg.iterations,
                        seconds=before.seconds + leg.seconds,
                    )
        objective = adjusted
        values = objective.linear(np.array(min(ends.values(), key=lambda leg: leg.cost).x))
    return objective, list(ends.values())
