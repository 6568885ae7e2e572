"""The best cost at each share, over the whole range and not only to the end of an interval."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import SimulationError
from ...stats.least_squares import cost_at
from ...stats.objective import Objective, chi2_cutoff
from ...support.deadline import Deadline
from ...support.files import write_json
from ...support.progress import ProgressBar
from ...support.records import read_json, restore
from ...support.workers import Workers
from ..fit.profile_walk import ProfilePoint, Walk
from ..runs import checkpoints
from .pull import pull
from .share import Share

_NEAR = (2, 5)  # % from the estimate; farther targets are _FAR
_FAR = (1, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 99)
_SLACKS = (1.0, 0.1)  # %: a miss of this size costs 1, first loosely and then firmly
_MISSED = 0.5  # %: a fit that ends further from its target may only have stalled
_ITERATIONS = (15, 35)
_TOLERANCE = 0.05  # in cost, over the optimiser's last iterations
_HOPELESS = 10  # times the rise in cost that the papers accept
_SIDES = {"lower": -1, "upper": 1}


@dataclass(frozen=True)
class Held:
    """The best point found near a share. Its cost is an upper bound of the profile's."""

    share: float
    cost: float
    chi2: float
    converged: bool
    x: list[float]


@dataclass(frozen=True)
class Side:
    """`points` go outwards from the estimate. A target that cannot be simulated has none."""

    points: list[Held]
    targets: list[float] = field(default_factory=list)  # those that are still to come

    def as_walk(self, direction: int, threshold: float) -> Walk:
        """The profile up to its first point outside the interval."""
        walk = Walk(direction, threshold, [])
        for held in self.points:
            walk.points.append(ProfilePoint(held.share, held.cost, held.x))
            if walk.is_outside(walk.points[-1]):
                return replace(walk, end="threshold")
        at_limit = abs(self.points[-1].share - 50 - 50 * direction) < 2
        return replace(
            walk, end="unfinished" if self.targets else "bound" if at_limit else "failure"
        )


def _targets(estimate: float, direction: int) -> list[float]:
    near = [estimate + direction * step for step in _NEAR]
    far = [share for share in _FAR[::direction] if direction * (share - near[-1]) > 2]
    return [float(share) for share in (*near, *far) if _FAR[0] <= share <= _FAR[-1]]


def _held(objective: Objective, share: Share, x: np.ndarray, converged: bool) -> Held:
    chi2 = objective.evaluate(x).chi2
    return Held(share.value(x), cost_at(objective, x), chi2, converged, x.tolist())


def _further(objective: Objective, share: Share, side: Side, deadline: Deadline) -> Side:
    target, x = side.targets[0], np.array(side.points[-1].x)
    for slack, iterations in zip(_SLACKS, _ITERATIONS, strict=True):
        options = {"iterations": iterations, "deadline": deadline, "tolerance": _TOLERANCE}
        descent = pull(objective, share, target, slack, x, **options)
        x = descent.x
    if deadline.passed:
        return side
    try:
        held = _held(objective, share, x, descent.converged)
        held = replace(held, converged=held.converged and abs(held.share - target) < _MISSED)
        found = [held] * math.isfinite(descent.cost)
    except SimulationError:
        found = []
    if found and _is_stuck(found[0], side.points[-1], target):
        return Side(side.points)
    hopeless = found and _is_hopeless(objective, found[0], side.points[0])
    return Side([*side.points, *found], [] if hopeless else side.targets[1:])


def _is_stuck(held: Held, before: Held, target: float) -> bool:
    """It stayed where it was, and not because the data held it there."""
    progress = (held.share - before.share) / (target - before.share)
    return progress < 0.05 and held.cost < before.cost + 1


def _is_hopeless(objective: Objective, held: Held, centre: Held) -> bool:
    fails = objective.noise_is_estimated or held.chi2 > objective.cutoff
    return fails and held.cost - centre.cost > _HOPELESS * chi2_cutoff(len(objective.ids))


def _path(folder: Path, name: str) -> Path:
    return folder / "shares" / f"{checkpoints.digest(name)}.json"


def read_curves(folder: Path) -> dict[str, dict[str, Side]]:
    curves = {}
    for path in sorted((folder / "shares").glob("[0-9a-f]*.json")):
        stored = read_json(path)
        curves[stored["name"]] = {
            side: Side([restore(Held, each, path) for each in own["points"]], own["targets"])
            for side, own in stored["sides"].items()
        }
    return curves


def trace(
    objective: Objective,
    share: Share,
    centre: np.ndarray,
    folder: Path,
    pool: Workers,
    deadline: Deadline,
) -> None:
    """Go on with both sides of the curve, and store each point as it is found."""
    if (sides := read_curves(folder).get(share.name)) is None:
        first = _held(objective, share, centre, True)
        sides = {name: Side([first], _targets(first.share, way)) for name, way in _SIDES.items()}
    queue = pool.queue(_further, deadline)

    def go_on(names: list[str]) -> None:
        stored = {name: asdict(side) for name, side in sides.items()}
        write_json(_path(folder, share.name), {"name": share.name, "sides": stored})
        for name in (name for name in names if sides[name].targets and not deadline.passed):
            queue.submit(name, objective, share, sides[name], deadline)

    with ProgressBar("shares", total=sum(len(side.targets) for side in sides.values())) as bar:
        go_on(list(sides))
        for name, sides[name] in queue:
            bar.update()
            go_on([name])


def as_walks(sides: dict[str, Side], threshold: float) -> dict[str, Walk]:
    return {name: side.as_walk(_SIDES[name], threshold) for name, side in sides.items()}


def curve_table(objective: Objective, curves: dict[str, dict[str, Side]]) -> pd.DataFrame:
    """`passed` is the χ² test, and None with estimated noise."""
    cutoff, rows = objective.cutoff, []
    for name, sides in curves.items():
        centre, *_ = sides["upper"].points
        for held in (*sides["lower"].points[:0:-1], *sides["upper"].points):
            passed = None if objective.noise_is_estimated else held.chi2 <= cutoff
            rise = held.cost - centre.cost
            rows.append((name, held.share, rise, held.chi2, passed, held.converged))
    return pd.DataFrame(rows, columns=["name", "share", "rise", "chi2", "passed", "converged"])


def cautions(table: pd.DataFrame, intervals: pd.DataFrame, threshold: float) -> list[str]:
    notes = []
    for name, own in table.groupby("name"):
        if stopped := int((~own["converged"]).sum()):
            notes.append(
                f"{stopped} of {len(own)} fits of the {name} had not converged. Their costs are "
                "too high, so the data may allow more than this shows."
            )
        ends = intervals.set_index("name").loc[name]
        if "failure" in (ends["lower_end"], ends["upper_end"]):
            notes.append(
                f"The {name} could be moved only from {own['share'].min():.1f} to "
                f"{own['share'].max():.1f} %. Bounds or failing simulations stopped it, not the "
                "data, so other shares may fit as well."
            )
        beyond = (own["share"] < ends["lower"]) | (own["share"] > ends["upper"])
        if len(again := own.loc[beyond & (own["rise"] < threshold), "share"]):
            notes.append(
                f"Beyond its interval, the {name} fits well again at {again.iloc[0]:.0f} %."
            )
    return notes
