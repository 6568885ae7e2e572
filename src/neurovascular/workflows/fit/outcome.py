"""The outcome of a search: its best end as AMICI confirms it, and what the run stores of it."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ...errors import SimulationError
from ...stats.curvature import fit_covariance
from ...stats.objective import Objective
from ...stats.sandwich import Sandwich
from ...studies import learned
from ...studies.adjustment import ADJUSTMENT_FILE
from ...support.deadline import Deadline
from ...support.files import write_json, write_table
from ...support.workers import Workers
from ..check import Check, check
from ..runs.run import Run
from ..runs.settings import Settings
from ..runs.state import rejection, rivalry
from .engine_check import engine_at
from .estimates import Optimum, estimates, optima
from .multistart import BY_COST, LAST, StageEnd, latest
from .refit import refit

_CANDIDATES = 4


def _confirmed(objective: Objective, stage_ends: list[StageEnd]) -> tuple[StageEnd, Check]:
    """The best end by AMICI's statistics, which are the only ones that we report as the result."""
    ranked = sorted(stage_ends, key=BY_COST)
    best: tuple[StageEnd, Check] | None = None
    failure = ranked[0].failure if ranked else "the time limit was too short"
    tried: set[tuple[int, bool]] = set()
    for stage_end in (each for each in ranked if math.isfinite(each.cost)):
        if best is not None and (len(tried) >= _CANDIDATES or best[1].cost < stage_end.cost + 0.05):
            break
        if (kind := (stage_end.start, stage_end.stage == LAST)) in tried:
            continue
        tried.add(kind)
        try:
            result = check(objective.study, parameters=objective.linear(np.array(stage_end.x)))
        except SimulationError as error:
            failure = str(error).rstrip(".")
            continue
        if best is None or result.cost < best[1].cost:
            exact = stage_end._replace(cost=result.cost, chi2=result.chi2, penalty=result.penalty)
            best = exact, result
    if best is None:
        raise SimulationError(f"no start of {objective.study.id} could be simulated: {failure}.")
    return best


def _chosen(objective: Objective, stage_ends: list[StageEnd]) -> tuple[StageEnd, Check]:
    """The papers' penalty can make it cheaper to miss a demand. But under a prior the fit stands
    for the posterior's mode, and a demand is a wall there.
    """
    cheapest = _confirmed(objective, stage_ends)
    if objective.study.info.prior is not None and not cheapest[1].demands_met:
        with suppress(SimulationError):
            strict = _confirmed(objective, [each for each in stage_ends if each.stage == LAST])
            if strict[1].demands_met and (strict[1].passed or not cheapest[1].passed):
                return strict
    return cheapest


def _starts_table(objective: Objective, stage_ends: list[StageEnd], best: StageEnd) -> pd.DataFrame:
    effort = pd.DataFrame(stage_ends).groupby("start")[["iterations", "seconds"]].sum()
    ends = latest(stage_ends) | {best.start: best}
    rows = []
    for stage_end in sorted(ends.values(), key=lambda each: (each is not best, *BY_COST(each))):
        values = objective.linear(np.array(stage_end.x))
        statistics = {
            name: getattr(stage_end, name) for name in ("start", "cost", "chi2", "penalty")
        }
        statistics |= {"stage": stage_end.stage + 1, "converged": stage_end.converged}
        statistics |= {name: effort.at[stage_end.start, name] for name in effort}
        rows.append(statistics | {name: values[name] for name in objective.ids})
    return pd.DataFrame(rows)


def _rivals(objective: Objective, found: list[Optimum]) -> list[dict[str, Any]]:
    """Each with the parameters that lie outside the fit's own intervals, furthest first."""
    fit, rivals = found[0], []
    for rival in found[1:]:
        distance = np.abs(rival.x - fit.x) / (fit.upper - fit.x)
        names = [objective.ids[at] for at in np.argsort(-distance) if distance[at] > 1]
        rivals.append({"differs_in": names, "parameters": objective.linear(rival.x)})
    return rivals


def save_outcome(
    run: Run,
    objective: Objective,
    stage_ends: list[StageEnd],
    settings: Settings,
    done: bool,
    pool: Workers,
    deadline: Deadline,
) -> None:
    """`done` is whether the search did all that was asked of it."""
    leader = min(stage_ends, key=BY_COST, default=None)
    if leader and math.isfinite(leader.cost):
        # The run's own copy has the very numbers that the adjustment will be read with.
        own, found_at = run.problem, objective.linear(np.array(leader.x))
        if sandwich := Sandwich.if_needed(own, found_at, objective.engine):
            objective = Objective(own, objective.engine)
            objective, stage_ends = refit(
                objective, sandwich, stage_ends, leader, settings, pool, deadline
            )
            done = done and not deadline.passed
    best, result = _chosen(objective, stage_ends)
    study, x = objective.study, np.array(best.x)
    values, starts = objective.linear(x), _starts_table(objective, stage_ends, best)
    ends = starts[np.isfinite(starts["cost"])].to_dict("records")
    found = optima(objective, x, [objective.scaled(end) for end in ends[1:]])
    intervals = estimates(objective, found, pool, deadline) if found else pd.DataFrame()
    summary: dict[str, Any] = result.summary() | {
        "starts": len(starts),
        "failed_starts": int(np.isinf(starts["cost"]).sum()),
        "parameters": values,
        "adjusted": study.adjustment is not None,
        "intervals": intervals,
        "rivals": _rivals(objective, found) if found else [],
    }
    summary["notes"] += rejection(study, summary) + rivalry(summary)
    if not done:
        summary["notes"].append(
            "The time limit ended the search early; the same command resumes it."
        )
    if study.adjustment is not None:
        study.adjustment.write(run.folder / ADJUSTMENT_FILE)
    write_table(run.folder / "starts.tsv", starts)
    write_table(run.folder / "intervals.tsv", intervals)
    table = pd.DataFrame(values.items(), columns=["parameterId", "value"])
    write_table(run.folder / "estimates.tsv", table)
    save_learned(run, objective, values)
    stored = run.record["settings"] | {"engine_used": engine_at(objective, x)}
    result_of_fit = {"settings": stored, "finished": done, "summary": summary}
    write_json(run.folder / "run.json", {**run.record, **result_of_fit})


def save_learned(run: Run, objective: Objective, values: dict[str, float]) -> None:
    """Store the fit's normal approximation, for `--prior RUN`."""
    x = objective.scaled(values)
    with suppress(SimulationError, PermissionError):
        covariance = fit_covariance(objective, x)
        learned.GaussianPosterior.of(objective.study, values, x, covariance, False).write(
            run.folder
        )
