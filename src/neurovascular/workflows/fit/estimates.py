"""A fit's estimates with their units and 95 % intervals, and the rival fits that are as good."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError, SimulationError
from ...stats.curvature import fit_covariance, prior_root
from ...stats.least_squares import cost_at
from ...stats.objective import Objective, chi2_cutoff
from ...studies.priors import PHYSIOLOGICAL, with_prior
from ...studies.study import Study, correlation_time_id
from ...support.deadline import NEVER, Deadline
from ...support.workers import Workers
from .profile_walk import Parameter, extend, start_walk

_RISE = chi2_cutoff(1)  # of the cost, at the ends of a 95 % interval
_DEVIATIONS = float(np.sqrt(_RISE))
_MOST_PROFILED = 12  # parameters; profiles of a cell-type model take many minutes
_DETERMINED = 0.7  # of the prior's width: the data then say at least as much as the prior
_MOST_RIVALS = 8


class Optimum(NamedTuple):
    """With its interval by the curvature, on the parameters' scales."""

    x: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


def optima(objective: Objective, x: np.ndarray, ends: Sequence[np.ndarray]) -> list[Optimum]:
    """The fit at `x`, and its rivals among the `ends` of the starts, which go from best to worst.

    A rival fits as well within the 95 % level, and lies outside the intervals of all better ones.
    """
    found: list[Optimum] = []
    best = cost_at(objective, x)
    for point in (x, *ends):
        if any(((each.lower <= point) & (point <= each.upper)).all() for each in found):
            continue
        room = _RISE - max(cost_at(objective, point) - best, 0)
        if room > 0 and len(found) <= _MOST_RIVALS:
            with suppress(SimulationError):
                reach = np.sqrt(room * fit_covariance(objective, point).diagonal())
                found.append(Optimum(point, point - reach, point + reach))
    return found


def _profile_end(
    objective: Objective, index: int, direction: int, points: list[np.ndarray], deadline: Deadline
) -> float:
    """NaN if the profile could not be followed to the threshold or to a bound."""
    with suppress(SimulationError):
        walk = start_walk(objective, Parameter(index), points, direction, _RISE)
        while walk.end == "unfinished" and not deadline.passed:
            walk = extend(objective, Parameter(index), walk, deadline)
        if walk.end != "unfinished":
            return walk.crossing() if walk.end == "threshold" else walk.points[-1].value
    return np.nan


def units_of(study: Study) -> dict[str, str]:
    """The unit of each parameter for which it is known."""
    units: dict[str, str] = {}
    for name, unit in study.model.outputs.items():
        units |= {f"noise_{name}": unit, correlation_time_id(name): "s"}
    with suppress(InputError):  # a model from elsewhere
        units |= with_prior(study, study.info.prior_run or PHYSIOLOGICAL).prior["unit"].to_dict()
    return units | {name: "1" for name in study.events.get("amplitude", ()) if name}


def estimates(
    objective: Objective, found: list[Optimum], pool: Workers, deadline: Deadline = NEVER
) -> pd.DataFrame:
    """`parameter`, `estimate`, `lower`, `upper`, `unit`, `determined` and the interval's `method`.

    An interval spans all the optima `found`. It is the profile likelihood's for a small model, and
    otherwise the curvature's. Where the bounds alone limit a parameter, it has none.
    """
    space, x, study = objective.space, found[0].x, objective.study
    ends = np.array(
        [np.min([each.lower for each in found], 0), np.max([each.upper for each in found], 0)]
    )
    profiled = np.zeros(ends.shape, bool)
    if len(x) <= _MOST_PROFILED:
        points = [each.x for each in found]
        calls = {
            (side, index): (objective, index, direction, points, deadline)
            for index, name in enumerate(space.ids)
            for side, direction in enumerate((-1, 1))
            if not name.startswith("noise_")
        }
        for place, end in pool.run(_profile_end, calls):
            if not np.isnan(end):
                ends[place], profiled[place] = end, True
    ends = ends.clip(space.lower, space.upper)
    before = 2 * _DEVIATIONS * np.linalg.norm(prior_root(objective, x), axis=1)
    is_open = (ends == [space.lower, space.upper]).any(axis=0)
    is_open &= ~np.isin(space.ids, study.correlation_times)  # its bound stands for white noise
    determined = (np.ptp(ends, axis=0) < _DETERMINED * before) & ~is_open
    has_prior = objective.prior_residuals(x, with_jacobian=True).jacobian.any(axis=0)
    lower, upper = np.where(determined | has_prior, space.linear(ends), np.nan)
    units, values = units_of(study), objective.linear(x)
    return pd.DataFrame(
        {
            "parameter": space.ids,
            "estimate": [values[name] for name in space.ids],
            "lower": lower,
            "upper": upper,
            "unit": [units.get(name, "") for name in space.ids],
            "determined": determined,
            "method": np.where(profiled.all(axis=0), "profile", "curvature"),
        }
    )
