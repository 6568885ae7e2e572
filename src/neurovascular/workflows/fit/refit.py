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
from .multistart import LAST, StageEnd, latest, run_stage

_OPTIMA = 12  # that are fitted again
_SAME_COST = 0.05
_SAME_PLACE = 0.01  # of each parameter's range


def _distinct(stage_ends: list[StageEnd], objective: Objective) -> list[StageEnd]:
    chosen: list[StageEnd] = []
    near = _SAME_PLACE * (objective.upper - objective.lower)
    for stage_end in sorted(stage_ends, key=lambda stage_end: (stage_end.cost, stage_end.start)):
        is_known = any(
            stage_end.cost < other.cost + _SAME_COST
            or (abs(np.subtract(stage_end.x, other.x)) < near).all()
            for other in chosen
        )
        if math.isfinite(stage_end.cost) and not is_known:
            chosen.append(stage_end)
    return chosen[:_OPTIMA]


def _carried(stage_end: StageEnd, old: Objective, new: Objective) -> StageEnd:
    """The same point, with the cost that the new objective gives it."""
    x = new.scaled(old.linear(np.array(stage_end.x)))
    try:
        cost = new.evaluate(x).cost if math.isfinite(stage_end.cost) else math.inf
    except SimulationError:
        cost = math.inf
    return stage_end._replace(
        x=x.tolist(), cost=cost, smooth=cost, stage=min(stage_end.stage, LAST - 1)
    )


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
        start: stage_end._replace(
            iterations=sum(each.iterations for each in stage_ends if each.start == start),
            seconds=sum(each.seconds for each in stage_ends if each.start == start),
        )
        for start, stage_end in (ends | {best.start: best}).items()
    }
    leaders = list(ends.values())
    for stages in ((LAST - 1, LAST - 1), (LAST - 1, LAST)):
        leaders = _distinct([ends[stage_end.start] for stage_end in leaders], objective)
        adjusted = Objective(study.adjusted(sandwich.adjustment_at(values)), objective.engine)
        ends = {
            start: _carried(stage_end, objective, adjusted) for start, stage_end in ends.items()
        }
        for stage in stages:
            calls = [
                (adjusted, settings, stage_end.start, stage, ends[stage_end.start].x, deadline)
                for stage_end in leaders
            ]
            for _, stage_end in pool.run(run_stage, calls):
                before = ends[stage_end.start]
                if math.isfinite(stage_end.cost):
                    ends[stage_end.start] = stage_end._replace(
                        iterations=before.iterations + stage_end.iterations,
                        seconds=before.seconds + stage_end.seconds,
                    )
        objective = adjusted
        values = objective.linear(
            np.array(min(ends.values(), key=lambda stage_end: stage_end.cost).x)
        )
    return objective, list(ends.values())
