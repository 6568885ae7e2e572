"""The confidence intervals and verdicts that a run's stored profiles give."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from ...stats.objective import Objective
from ...studies.parameter_space import off_scale
from ...support.files import PathLike
from ...support.records import read_json, restore
from ...support.results import Result
from ..fit.profile_walk import ProfilePoint, Walk, on_bound
from ..runs import checkpoints
from ..runs.run import Run, as_run
from . import share_curve

if TYPE_CHECKING:
    import pypesto
    from matplotlib.figure import Figure

FOLDER = "profile"
IDENTIFIABLE, UNFINISHED = "identifiable", "undecided"
PRACTICAL, STRUCTURAL = "practically non-identifiable", "structurally non-identifiable"
CENTRE = "centre.json"
BETTER = 0.1  # a fall in cost that is more than the optimiser's tolerance
_FLAT = 1e-3  # the most that a flat profile may vary, in cost
SIDES = {"lower": -1, "upper": 1}


@dataclass(frozen=True)
class Profiles(Result):
    """Profile likelihoods. Values are linear.

    `intervals` has a row for each quantity: `name`, `estimate`, `lower` and `upper` (NaN for an
    open end), `lower_end` and `upper_end` (threshold, bound, failure or unfinished), `verdict`,
    and `limited_by`, the other parameters that reached a bound before the interval ended.
    `points` has `name`, `scale`, `value` and `rise`, the cost above that at the estimate; an
    interval ends where it reaches `threshold`. `better` holds the parameters of a better optimum
    than the fit's, if one turned up. `shares` has the whole curve of each profiled share: `name`,
    `share` in %, `rise`, `chi2`, whether that `passed` the test and whether the fit `converged`.
    `notes` are warnings.
    """

    intervals: pd.DataFrame = field(repr=False)
    points: pd.DataFrame = field(repr=False)
    level: float
    threshold: float
    flat_groups: list[list[str]]
    better: dict[str, float] | None = field(repr=False)
    finished: bool
    notes: list[str]
    folder: Path
    run: Run = field(repr=False)
    paths: dict[str, list[ProfilePoint]] = field(repr=False)
    shares: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)

    def summary(self) -> dict[str, Any]:
        keys = (
            "intervals",
            "shares",
            "level",
            "flat_groups",
            "better",
            "finished",
            "notes",
            "folder",
        )
        study = self.run.study
        return {"problem": study.id, "data": study.data} | {k: getattr(self, k) for k in keys}

    def plot(self) -> Figure:
        from ...plotting.intervals import draw_profiles

        return draw_profiles(self)

    @property
    def result(self) -> pypesto.Result:
        """The run's pyPESTO result, with the parameters' profiles as its `profile_result`."""
        from pypesto.result import ProfileResult, ProfilerResult

        result, ids = copy.copy(self.run.result), Objective(self.run.study).ids
        result.profile_result = ProfileResult()
        result.profile_result.append_empty_profile_list()
        for name in ids:
            profiled = None
            if name in self.paths:
                x = np.array([point.x for point in self.paths[name]])
                fval = np.array([point.cost for point in self.paths[name]]) / 2
                rise = self.points.loc[self.points["name"] == name, "rise"].to_numpy()
                profiled = ProfilerResult(x.T, fval, np.exp(-rise / 2))
            result.profile_result.append_profiler_result(profiled)
        return result


def read_walks(folder: Path) -> dict[str, dict[str, Walk]]:
    walks = {}
    for path in (folder / "walks").glob("[0-9a-f]*.json"):
        stored = read_json(path)
        walks[stored["name"]] = {
            side: restore(Walk, walk | {"points": [ProfilePoint(*p) for p in walk["points"]]}, path)
            for side, walk in stored["sides"].items()
        }
    return walks


def read_profiles(run: Run | PathLike) -> Profiles | None:
    """What has been profiled for this run so far, or None."""
    run = as_run(run)
    settings, folder = checkpoints.read_settings(run, FOLDER), run.folder / FOLDER
    if settings is None:
        return None
    threshold, curves = float(stats.chi2.ppf(settings["level"], 1)), share_curve.read_curves(folder)
    walks = read_walks(folder)
    walks |= {name: share_curve.as_walks(sides, threshold) for name, sides in curves.items()}
    if not walks:
        return None
    objective, centre = Objective(run.study), read_json(folder / CENTRE)
    scales = dict(zip(objective.ids, objective.space.scales, strict=True))
    rows, points, paths = [], [], {}
    for name in [*(n for n in scales if n in walks), *sorted(walks.keys() - scales.keys())]:
        scale = scales.get(name, "lin")
        rows.append(_interval(objective, name, scale, walks[name], centre))
        if walks[name]:
            paths[name] = sorted(
                {p.value: p for w in walks[name].values() for p in w.points}.values()
            )
            points += [
                (name, scale, float(off_scale(p.value, scale)), p.cost - centre["cost"])
                for p in paths[name]
            ]
    intervals, shares = pd.DataFrame(rows), share_curve.curve_table(objective, curves)
    sides = [side for curve in curves.values() for side in curve.values()]
    best = min(
        [
            ProfilePoint(0, centre["cost"], centre["x"]),
            *(p for path in paths.values() for p in path),
            *(ProfilePoint(p.share, p.cost, p.x) for side in sides for p in side.points),
        ],
        key=lambda point: point.cost,
    )
    is_better = best.cost < centre["cost_of_fit"] - BETTER
    open_walks = (intervals[["lower_end", "upper_end"]] == "unfinished").any(axis=1)
    open_walks |= intervals["name"].isin(
        [n for n in curves if any(s.targets for s in curves[n].values())]
    )
    notes = run.state + ([_better_note(folder, centre, best.cost)] if is_better else [])
    notes += share_curve.cautions(shares, intervals, threshold)
    if open_walks.any():
        notes.append(
            f"{open_walks.sum()} of {len(intervals)} profiles are unfinished; "
            "the same command continues them."
        )
    return Profiles(
        intervals=intervals,
        points=pd.DataFrame(points, columns=["name", "scale", "value", "rise"]),
        level=settings["level"],
        threshold=threshold,
        flat_groups=centre["flat_groups"],
        better=objective.linear(np.array(best.x)) if is_better else None,
        finished=not open_walks.any(),
        notes=notes,
        folder=folder,
        run=run,
        paths=paths,
        shares=shares,
    )


def _interval(
    objective: Objective,
    name: str,
    scale: str,
    sides: Mapping[str, Walk],
    centre: Mapping[str, Any],
) -> dict[str, Any]:
    x, ids = np.array(centre["x"]), np.array(objective.ids)
    estimate = next(
        (float(off_scale(walk.points[0].value, scale)) for walk in sides.values()), np.nan
    )
    if name in ids:
        estimate = objective.space.linear(x)[ids == name][0]
    row: dict[str, Any] = {"name": name, "estimate": estimate, "lower": np.nan, "upper": np.nan}
    stopped = np.zeros(len(x), bool)
    for side in SIDES:
        row[f"{side}_end"] = sides[side].end if side in sides else "unfinished"
        if row[f"{side}_end"] == "threshold":
            row[side] = float(off_scale(sides[side].crossing(), scale))
            stopped |= on_bound(objective, np.array(sides[side].points[-1].x))
    ends = {row["lower_end"], row["upper_end"]}
    costs = [point.cost for walk in sides.values() for point in walk.points]
    if any(name in group for group in centre["flat_groups"]) or (
        ends == {"bound"} and name in ids and np.ptp(costs) < _FLAT
    ):
        verdict = STRUCTURAL
    elif "bound" in ends:
        verdict = PRACTICAL
    else:
        verdict = IDENTIFIABLE if ends == {"threshold"} else UNFINISHED
    limiting = ids[stopped & ~on_bound(objective, x) & (ids != name)]
    return row | {"verdict": verdict, "limited_by": " ".join(limiting)}


def _better_note(folder: Path, centre: Mapping[str, Any], best: float) -> str:
    note = f"Profiling found a better optimum: its cost is {centre['cost_of_fit'] - best:.2f} "
    note += "below the fit's. "
    if best < centre["cost"] - BETTER:
        note += "The intervals are measured from a worse one, so they are provisional. "
    else:
        note += "The intervals are measured from it. "
    return note + f"To fit from there, use {folder / 'better'} as the problem."
