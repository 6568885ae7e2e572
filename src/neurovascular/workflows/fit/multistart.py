"""Multistart by successive halving: many short descents, of which ever fewer go on.

Budgets count iterations and never seconds, and each stage depends only on the seed and on earlier
ones. So the result is the same on any number of workers, and a killed search can be replayed.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ...errors import SimulationError
from ...stats.demands import FIRM, GENTLE, STRICT, PenaltyScale
from ...stats.least_squares import Descent, cost_at, minimise
from ...stats.objective import Objective
from ...stats.prior_draws import draw_from_prior
from ...support.deadline import Deadline
from ...support.workers import Workers
from ..runs.settings import RACING, Settings
from .parts import Part
from .starts import Starts, signed_gains, with_signs

_DRAWS = 10  # feasible points, of which the best becomes a start
_TRIES = 300
_TRIES_BY_RECIPE = 100  # its ranges may not suit the parameters that a study has fixed
_HALVINGS = 4  # of gains whose other sign takes the model outside its valid range
_GRACE = 1.0  # s after the time limit for workers to hand in what they have
_SCATTER = 0.04  # of each range: how far further starts lie from the nominal values
_PARENTS = 3  # the best distinct optima, near which a batch of perturbed restarts begins
_REDRAWN = 1 / 3  # of such a start's parameters, which come from the prior and not from its parent
_BEHIND = 1.05  # times its parent's cost: a block restart that is still above this is given up
_JUDGED = 2  # the stage after which that is decided


class Stage(NamedTuple):
    share: float  # of a batch's starts that run it; at least two do
    iterations: int
    penalty_scale: PenaltyScale


# The last stage alone runs at tight tolerances.
STAGES = (
    Stage(1, 20, GENTLE),
    Stage(1 / 3, 40, GENTLE),
    Stage(1 / 6, 50, FIRM),
    *[Stage(1 / 12, 60, FIRM)] * 3,
    Stage(1 / 12, 40, STRICT),
)
LAST = len(STAGES) - 1


class StageEnd(NamedTuple):
    """Where one start is after one stage. `cost` is as reported, `smooth` as searched."""

    start: int
    stage: int
    x: list[float]
    smooth: float
    cost: float
    chi2: float
    penalty: float
    iterations: int
    converged: bool
    whole: bool  # false if the time limit cut it short
    seconds: float
    failure: str = ""


BY_COST, BY_SMOOTH_COST = attrgetter("cost", "start", "stage"), attrgetter("smooth", "start")


def _cost(objective: Objective, x: np.ndarray) -> float:
    return cost_at(partial(objective, penalty_scale=STAGES[0].penalty_scale), x)


def _with_better_sign(objective: Objective, x: np.ndarray, deadline: Deadline) -> np.ndarray:
    """The better of two short descents: from x, and from x with the signs of its gains changed."""
    if not len(gains := signed_gains(objective)):
        return x
    other = with_signs(objective, x, gains, -np.sign(x[gains]))
    for _ in range(_HALVINGS):
        if math.isfinite(_cost(objective, other)):
            break
        other[gains] /= 2
    stage = STAGES[0]._replace(penalty_scale=FIRM)
    ends = [_descend(objective, each, stage, deadline) for each in (x, other)]
    return min(ends, key=lambda descent: descent.cost).x


def _first_point(
    objective: Objective, settings: Settings, start: int, deadline: Deadline
) -> tuple[np.ndarray, Callable[[], np.ndarray]]:
    """The start, and the function that drew it.

    Of every three starts from scratch, one has all gains positive and one all negative.
    """
    rng = np.random.default_rng([settings.seed, start])

    def near_nominal() -> np.ndarray:
        step = _SCATTER * rng.uniform() * rng.normal(size=len(objective.ids))
        x = objective.nominal + step * objective.width
        return np.clip(x, *objective.bounds)

    starts = None if settings.start == "nominal" else Starts(objective)
    draw = partial(starts.draw, rng) if starts else near_nominal
    if settings.start != "scratch" and start == 0:
        x = np.clip(objective.nominal, *objective.bounds)
        x = _with_better_sign(objective, x, deadline)
        if settings.start == "nominal" or math.isfinite(_cost(objective, x)):
            return x, draw
    gains, sign = signed_gains(objective), (1, -1, 0)[start % 3] if starts else 0
    feasible: list[tuple[float, np.ndarray]] = []
    for tries in range(_TRIES):
        if starts and tries == _TRIES_BY_RECIPE and not feasible:
            draw = partial(starts.uniform, rng)
        x = with_signs(objective, draw(), gains, sign)
        if math.isfinite(cost := _cost(objective, x)):
            feasible.append((cost, x))
        enough = 1 if settings.start == "nominal" else _DRAWS
        if len(feasible) == enough or (feasible and deadline.passed):
            break
    return min(feasible, key=lambda pair: pair[0])[1] if feasible else x, draw


def _perturbed(
    objective: Objective, settings: Settings, start: int, parent: list[float]
) -> list[float]:
    """A perturbed restart. Optima differ in a few cells' roles, so most of a good one is kept."""
    rng = np.random.default_rng([settings.seed, start])
    for _ in range(_TRIES):
        x = np.where(rng.random(len(parent)) < _REDRAWN, draw_from_prior(objective, rng), parent)
        if math.isfinite(cost_at(objective, x)):
            break
    return x.tolist()  # type: ignore[no-any-return]


def _block_restarted(
    objective: Objective,
    settings: Settings,
    start: int,
    parent: list[float],
    part: Part,
    deadline: Deadline,
) -> Descent:
    """The parent, with one part drawn anew and fitted to its own experiments."""
    values = objective.linear(np.array(parent))
    alone = Objective(part.alone(objective.study, values), objective.engine)
    x, _ = _first_point(alone, settings, start, deadline)
    descent = _descend(alone, x, STAGES[0], deadline)
    x = objective.scaled(alone.linear(descent.x))
    return Descent(x, _cost(objective, x), False, descent.iterations)


def _descend(objective: Objective, x: np.ndarray, stage: Stage, deadline: Deadline) -> Descent:
    return minimise(
        partial(objective, penalty_scale=stage.penalty_scale),
        x,
        objective.bounds,
        iterations=stage.iterations,
        left=0 if stage.penalty_scale == STRICT else 1e-4,
        deadline=deadline,
    )


def _advance(
    objective: Objective,
    settings: Settings,
    start: int,
    stage: int,
    previous: list[float] | None,
    deadline: Deadline,
) -> Descent:
    if previous is None:
        x, draw = _first_point(objective, settings, start, deadline)
    else:
        x = np.array(_perturbed(objective, settings, start, previous) if stage == 0 else previous)
    if settings.optimizer == RACING:
        plan = STAGES[stage]
        is_nominal = settings.start == "nominal" or (settings.start, start) == ("both", 0)
        if is_nominal and plan.penalty_scale == GENTLE:
            plan = plan._replace(penalty_scale=FIRM)  # keep the demands that those values meet
        return _descend(objective, x, plan, deadline)
    from .pypesto_optimizers import optimise

    seed = int(np.random.default_rng([settings.seed, start, 1]).integers(2**32))
    return optimise(settings.optimizer, objective, x, draw, seed, deadline)


def run_stage(
    objective: Objective,
    settings: Settings,
    start: int,
    stage: int,
    previous: list[float] | None,
    deadline: Deadline,
    part: Part | None = None,
) -> StageEnd:
    """`previous` is where the start was after the stage before; in the first stage, its parent."""
    began = time.time()
    if part is not None and previous is not None and stage == 0:
        descent = _block_restarted(objective, settings, start, previous, part, deadline)
    else:
        descent = _advance(objective, settings, start, stage, previous, deadline)
    whole = not deadline.passed
    statistics, failure = (math.inf, math.inf, math.inf), ""
    try:
        evaluation = objective.evaluate(descent.x)
        statistics = evaluation.cost, evaluation.chi2, evaluation.penalty
    except SimulationError as error:
        failure = str(error)
    return StageEnd(
        start,
        stage,
        descent.x.tolist(),
        descent.cost,
        *statistics,
        iterations=descent.iterations,
        converged=descent.converged,
        whole=whole,
        seconds=time.time() - began,
        failure=failure,
    )


@dataclass
class SuccessiveHalving:
    """The search. `stage_ends` has the finished work, and `record` is called with each new one."""

    loose: Objective
    tight: Objective
    settings: Settings
    workers: Workers
    stage_ends: list[StageEnd]
    record: Callable[[StageEnd], None]

    def __post_init__(self) -> None:
        self._done = {(each.start, each.stage): each for each in self.stage_ends if each.whole}

    def _stage(
        self, stage: int, survivors: dict[int, StageEnd | None], end: Deadline, part: Part | None
    ) -> list[StageEnd]:
        """Where each start ends this stage; fewer, or cut short, if the time runs out."""
        results, calls = [], []
        repeats = stage > 0 and STAGES[stage].penalty_scale == STAGES[stage - 1].penalty_scale
        for start, before in survivors.items():
            if (start, stage) in self._done:
                results.append(self._done[start, stage])
            elif before is not None and before.converged and repeats:
                results.append(before)
            else:
                objective = self.tight if stage == LAST else self.loose
                previous = before and before.x
                calls.append((objective, self.settings, start, stage, previous, end, part))
        # Calls are handed out a few at a time, so that none begins after the time is up.
        window = self.workers.count if end.is_set else len(calls)
        queue = self.workers.run(run_stage, calls[:window], end.shifted(_GRACE))
        waiting = list(enumerate(calls))[window:][::-1]
        for _, each in queue:
            self.stage_ends.append(each)
            self.record(each)
            results.append(each)
            if waiting and not end.passed:
                key, arguments = waiting.pop()
                queue.submit(key, *arguments)
        return sorted(results, key=BY_SMOOTH_COST)

    def lowest(self, starts: range) -> float:
        return min((each.cost for each in self._parents(starts)), default=math.inf)

    def _parents(self, starts: range) -> list[StageEnd]:
        earlier = latest([each for each in self.stage_ends if each.whole and each.start in starts])
        parents: list[StageEnd] = []
        for each in sorted(earlier.values(), key=BY_COST):
            if math.isfinite(each.cost) and (not parents or each.cost > parents[-1].cost + 0.5):
                parents.append(each)
        return parents[:_PARENTS]

    def batch(self, starts: range, end: Deadline, perturbed: bool = False) -> bool:
        """Search from these starts; false if the time ran out first.

        `perturbed` starts lie near the best optima of the earlier batches, and need a prior.
        """
        survivors: dict[int, StageEnd | None] = dict.fromkeys(starts)
        if perturbed and (parents := self._parents(range(starts.start))):
            # Every other start is near the best one.
            turns = [each for other in parents[1:] or parents for each in (parents[0], other)]
            survivors = dict(zip(starts, cycle(turns)))
        return self._halve(survivors, end)

    def block_restart(self, starts: range, end: Deadline, part: Part, since: int) -> bool:
        """Restart one part, and keep the rest of the best optimum from the start `since` on."""
        if not (parents := self._parents(range(since, starts.start))):
            return self.batch(starts, end)
        return self._halve(
            dict.fromkeys(starts, parents[0]), end, part, _BEHIND * parents[0].smooth
        )

    def _halve(
        self,
        survivors: dict[int, StageEnd | None],
        end: Deadline,
        part: Part | None = None,
        ceiling: float = math.inf,
    ) -> bool:
        entered = len(survivors)
        for stage in range(len(STAGES)) if self.settings.optimizer == RACING else [LAST]:
            results = self._stage(stage, survivors, end, part)
            if len(results) < len(survivors) or not all(each.whole for each in results):
                return False
            places = max(2, math.ceil(STAGES[min(stage + 1, LAST)].share * entered))
            limit = ceiling if stage >= _JUDGED else math.inf
            survivors = {each.start: each for each in results[:places] if each.smooth < limit}
        return True

    def refine_leaders(self, end: Deadline) -> None:
        """Spend the last of the time on the leaders of a batch that could not finish."""
        leaders = sorted(latest(self.stage_ends).values(), key=BY_SMOOTH_COST)
        chosen = [each for each in leaders[: self.workers.count] if math.isfinite(each.smooth)]
        for stage, objective, share in ((LAST - 1, self.loose, 0.6), (LAST, self.tight, 1)):
            if end.passed:
                return
            until = end.share(share)
            calls = [
                (objective, self.settings, each.start, stage, each.x, until) for each in chosen
            ]
            # Not whole: these are outside the schedule, so a replay must not use them.
            results = self.workers.run(run_stage, calls, until.shifted(_GRACE))
            chosen = [each._replace(whole=False) for _, each in results]
            for each in chosen:
                self.stage_ends.append(each)
                self.record(each)


def latest(stage_ends: list[StageEnd]) -> dict[int, StageEnd]:
    """The furthest stage that each start has ended."""
    ordered = sorted(stage_ends, key=lambda each: (each.start, each.stage, -each.smooth))
    return {each.start: each for each in ordered}
