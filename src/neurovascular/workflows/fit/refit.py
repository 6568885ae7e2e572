"""After the search: fitting its best optima again, under the likelihood for correlated errors."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...errors import SimulationError
from ...stats.least_squares import distinct
from ...stats.objective import Objective
from ...stats.sandwich import Sandwich
from ...support.deadline import Deadline
from ...support.workers import Workers
from ..runs.settings import RACING, Settings
from .multistart import BY_COST, LAST, StageEnd, latest, run_stage

_OPTIMA = 12  # that are fitted again
_SAME_COST = 0.05
_SAME_PLACE = 0.01  # of each parameter's range


def _carried(each: StageEnd, old: Objective, new: Objective) -> StageEnd:
    """The same point, with the cost that the new objective gives it."""
    x = new.scaled(old.linear(np.array(each.x)))
    try:
        cost = new.evaluate(x).cost if math.isfinite(each.cost) else math.inf
    except SimulationError:
        cost = math.inf
    return each._replace(x=x.tolist(), cost=cost, smooth=cost, stage=min(each.stage, LAST - 1))


def refit(
    objective: Objective,
    sandwich: Sandwich,
    stage_ends: list[StageEnd],
    best: StageEnd,
    settings: Settings,
    pool: Workers,
    deadline: Deadline,
) -> tuple[Objective, list[StageEnd]]:
    """The adjusted objective, and where each start ends under it.

    The search took the errors as independent or AR(1), which weighs the data too much against a
    prior. So its optima move, and can change places. The `sandwich` is that at its `best` end; the
    directions that are whitened are taken there, and again at the new best.
    """
    study, settings = objective.study, replace(settings, optimizer=RACING)
    values, ends = objective.linear(np.array(best.x)), latest(stage_ends)
    ends = {
        start: each._replace(
            iterations=sum(each.iterations for each in stage_ends if each.start == start),
            seconds=sum(each.seconds for each in stage_ends if each.start == start),
        )
        for start, each in (ends | {best.start: best}).items()
    }
    leaders = list(ends.values())
    for stages in ((LAST - 1, LAST - 1), (LAST - 1, LAST)):
        leaders = sorted((ends[each.start] for each in leaders), key=BY_COST)
        leaders = distinct(leaders, _SAME_PLACE * objective.width, _SAME_COST)[:_OPTIMA]
        adjusted = Objective(study.adjusted(sandwich.adjustment_at(values)), objective.engine)
        ends = {start: _carried(each, objective, adjusted) for start, each in ends.items()}
        for stage in stages:
            calls = [
                (adjusted, settings, each.start, stage, ends[each.start].x, deadline)
                for each in leaders
            ]
            for _, each in pool.run(run_stage, calls):
                before = ends[each.start]
                if math.isfinite(each.cost):
                    ends[each.start] = each._replace(
                        iterations=before.iterations + each.iterations,
                        seconds=before.seconds + each.seconds,
                    )
        objective = adjusted
        values = objective.linear(np.array(min(ends.values(), key=lambda each: each.cost).x))
    return objective, list(ends.values())
