"""How many subjects a new study needs to show an effect that a pilot has estimated.

The power is averaged over what the effect and its variance may be, given the pilot (assurance, as
in O'Hagan, Stevens and Campbell 2005). Only a result of the pilot's sign counts.
"""

from __future__ import annotations

import bisect
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtri, ndtr, stdtrit

from ..group.responses import LEVEL, subject_groups
from ..group.result import Group
from .from_groups import analysis_of

MOST_SUBJECTS = 10_000
_FEWEST_IN_A_GROUP = 3
_QUANTILES = (np.arange(128) + 0.5) / 128


class Pilot(NamedTuple):
    """`t` is the effect over its standard error, from so many `subjects` in so many `groups`."""

    t: float
    freedom: float
    subjects: int
    groups: int

    def power(self, count: int, is_certain: bool = False) -> float:
        """Of the same test on `count` subjects, in the pilot's proportions."""
        growth = count / self.subjects
        freedom = max(self.freedom * (count - self.groups) / (self.subjects - self.groups), 1)
        needed = stdtrit(freedom, 1 - LEVEL / 2) * np.sqrt(chdtri(freedom, _QUANTILES) / freedom)
        if is_certain:
            return float(ndtr(abs(self.t) * np.sqrt(growth) - needed).mean())
        sizes = abs(self.t) * np.sqrt(growth * chdtri(self.freedom, _QUANTILES) / self.freedom)
        return float(ndtr((sizes[:, None] - needed) / np.sqrt(1 + growth)).mean())

    def subjects_for(self, power: float, is_certain: bool = False) -> float:
        """NaN if no number will do, as when the pilot leaves the sign open."""
        counts = range(_FEWEST_IN_A_GROUP * self.groups, MOST_SUBJECTS + 1)
        enough: Callable[[int], bool] = lambda count: self.power(count, is_certain) >= power  # noqa: E731
        at = bisect.bisect_left(counts, True, key=enough) if np.isfinite(self.t) else len(counts)
        return counts[at] if at < len(counts) else np.nan


def _pilots(result: Group) -> Iterator[tuple[dict[str, Any], Pilot]]:
    analysis, region = analysis_of(result)
    groups, windows = subject_groups(analysis.cohort, result.term), result.record["windows"]
    for each in analysis.regressions[region]:
        table = each.features(each.series.values, windows)
        found = each.model.estimates(table.to_numpy(), groups)
        term = np.asarray(each.design.columns.get_level_values(0) == result.term)
        sizes = int(each.model.involved(term).sum()), int(groups.max()) + 1
        for at in np.flatnonzero(term):
            for name, value, error, freedom in zip(
                table, found.value[at], found.error[at], found.freedom[at], strict=True
            ):
                labels = {"level": each.design.columns[at][1], "experiment": each.series.experiment}
                labels |= {"observable": each.series.observable, "feature": name, "estimate": value}
                yield labels, Pilot(value / error, freedom, *sizes)
    named, effects = result.record["mechanisms"], result.in_region(result.effects)
    freedom = analysis.fittings[region].deviations.freedom
    for row in effects[effects["candidate"].isin(named[region] if region else named)].to_dict(
        "records"
    ):
        ends = np.array([row[key] for key in ("estimate", "lower", "upper")])
        value, lower, upper = np.log(ends) if row["unit"] == "ratio" else ends
        error = (value - lower if value > 0 else upper - value) / stdtrit(freedom, 1 - LEVEL / 2)
        labels = {key: row[key] for key in ("level", "candidate", "parameter", "estimate")}
        yield labels, Pilot(value / error if error else np.nan, freedom, *sizes)


def subjects_needed(result: Group, power: float) -> pd.DataFrame:
    """`n` counts all groups together. `textbook_n` takes the pilot's estimates for the truth."""
    rows = [
        labels | {"n": pilot.subjects_for(power), "textbook_n": pilot.subjects_for(power, True)}
        for labels, pilot in _pilots(result)
    ]
    names = "level experiment observable feature candidate parameter estimate n textbook_n"
    return pd.DataFrame(rows, columns=names.split())
