"""Did the response change? A test of each term, and its effects on features, from the data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.integrate import trapezoid

from ...errors import InputError
from ...support.checks import require_number
from .cohort import Cohort, Series
from .formula import INTERCEPT
from .linear_model import LinearModel, p_value, sign_patterns, variance_ratio

Window = tuple[float, float]
LEVEL = 0.05  # of every test, and 1 less that of every interval
_BIN, _MOST_BINS, _FEWEST_BINS = 0.5, 60, 12  # the first in s
_SMOOTHING = 2.0  # s; the deviation of the Gaussian by which variances are smoothed
_EDGE = 1e-9  # s


def read_window(given: str | Sequence[float]) -> Window:
    ends = given.split(":") if isinstance(given, str) else given
    if len(ends) != 2:
        raise InputError(f"--window {given}: write A:B, with two times in s.")
    start, end = (require_number(f"each end of --window {given}", e, signed=True) for e in ends)
    if end < start:
        raise InputError(f"--window {given} ends before it begins.")
    return start, end


@dataclass(frozen=True, eq=False)
class Regression:
    """One series on the cohort's design, which has a row for each of the cohort's units."""

    cohort: Cohort
    series: Series
    design: pd.DataFrame
    rest: float  # the observable's value without a stimulus

    @cached_property
    def bins(self) -> np.ndarray:
        """[bin, time]: means over about half a second, or longer ones in a long curve."""
        times = self.series.times
        step, length = np.median(np.diff(times)), np.ptp(times)
        width = np.clip(_BIN, length / _MOST_BINS, length / _FEWEST_BINS)
        owners = (times - times[0] + step / 2) // (step * max(round(width / step), 1))
        members = np.unique(owners)[:, None] == owners
        return members / members.sum(axis=1, keepdims=True)  # type: ignore[no-any-return]

    @cached_property
    def binned(self) -> np.ndarray:
        return self.series.values @ self.bins.T  # type: ignore[no-any-return]

    @cached_property
    def smoothing(self) -> np.ndarray:
        centres = self.bins @ self.series.times
        weights = np.exp(-0.5 * ((centres[:, None] - centres) / _SMOOTHING) ** 2)
        return weights / weights.sum(axis=1, keepdims=True)  # type: ignore[no-any-return]

    def model_of(self, design: np.ndarray) -> LinearModel:
        """The linear model of a design with a row for each of the cohort's units."""
        rows, every = design[self.series.units], self.cohort.subjects
        subjects = every[self.series.units]
        return LinearModel(
            rows, subjects, every.max() + 1, variance_ratio(rows, subjects, self.binned)
        )

    @cached_property
    def model(self) -> LinearModel:
        model = self.model_of(self.design.to_numpy())
        if np.abs(model.scores(self.binned)).max() <= 1e-12 * np.abs(self.binned).max():
            raise InputError(
                f"All subjects have the same {self.series.observable} in {self.series.experiment}. "
                "Was one recording copied?"
            )
        return model

    @cached_property
    def direction(self) -> float:
        """1 if the mean of all curves departs furthest from rest upwards, otherwise −1."""
        mean = self.binned.mean(axis=0) - self.rest
        return 1.0 if mean[np.abs(mean).argmax()] >= 0 else -1.0

    def features(self, curves: np.ndarray, windows: Sequence[Window]) -> pd.DataFrame:
        """A row for each curve. The peak lies in the same direction for all."""
        times, change = self.series.times, curves - self.rest
        upright, rows = self.direction * change, np.arange(len(curves))
        peak = upright.argmax(axis=1)
        after = np.where(np.arange(len(times)) >= peak[:, None], upright, np.inf).argmin(axis=1)
        table = {
            "peak": change[rows, peak],
            "time_to_peak": times[peak] - min((s for s, _ in self.series.stimulus), default=0),
            "undershoot": change[rows, after],
            "area": trapezoid(change, times),
        }
        for start, end in windows:
            if (inside := (start - _EDGE <= times) & (times <= end + _EDGE)).any():
                table[f"mean_{start:g}_{end:g}"] = change[:, inside].mean(axis=1)
        return pd.DataFrame(table)


def require_windows(cohort: Cohort, windows: Sequence[Window]) -> None:
    """A window has to lie within the curves, to a sample."""
    every = [series for own in cohort.series.values() for series in own]
    for start, end in windows:
        for series in every:
            times, step = series.times, np.diff(series.times).max()
            if (
                start < times[0] - step
                or end > times[-1] + step
                or not ((start - _EDGE <= times) & (times <= end + _EDGE)).any()
            ):
                raise InputError(
                    f"--window {start:g}:{end:g} does not fit {series.experiment}, which has a "
                    f"sample every {step:.3g} s from {times[0]:.3g} to {times[-1]:.3g} s."
                )


def term_test(regressions: Sequence[Regression], name: str, seed: int) -> tuple[float, int]:
    """The p that a term changes no curve at any time, and the number of subjects behind it."""
    term = np.asarray(regressions[0].design.columns.get_level_values(0) == name)
    involved = np.any([each.model.involved(term) for each in regressions], axis=0)
    groups = subject_groups(regressions[0].cohort, name)
    scores = [each.model.scores_without(term, each.binned, groups) for each in regressions]
    statistics = [
        sum(
            each.model.resampled(own, term, signs, each.smoothing).mean(axis=1)
            for each, own in zip(regressions, scores, strict=True)
        )
        for signs in sign_patterns(involved, seed)
    ]
    return p_value(np.concatenate(statistics)), int(involved.sum())


def term_tests(regressions: Sequence[Regression], seed: int) -> pd.DataFrame:
    names = regressions[0].design.columns.get_level_values(0).unique().drop(INTERCEPT)
    rows = [(name, *term_test(regressions, name, seed)) for name in names]
    return pd.DataFrame(rows, columns=["term", "p", "subjects"])


def subject_groups(cohort: Cohort, term: str) -> np.ndarray:
    """Numbers each subject's group, by the term's factors that vary between subjects."""
    (factors,) = (each for each in cohort.coding.formula.terms if ":".join(each) == term)
    between = [
        name for name in factors if name in cohort.coding.levels and name not in cohort.within
    ]
    subjects = cohort.units.drop_duplicates("subject")
    if not between:
        return np.zeros(len(subjects), int)
    return subjects.groupby(between, sort=False).ngroup().to_numpy()  # type: ignore[no-any-return]


def feature_effects(
    regressions: Sequence[Regression],
    windows: Sequence[Window],
    fitted: Mapping[Series, np.ndarray] | None = None,
) -> pd.DataFrame:
    """Each coefficient's effect on each feature. `fitted` has the model's curves, if any."""
    parts = []
    for each in regressions:
        series, table = each.series, each.features(each.series.values, windows)
        modelled = np.full((each.design.shape[1], table.shape[1]), np.nan)
        if fitted is not None:
            modelled = each.model.coefficients(each.features(fitted[series], windows).to_numpy())
        for at, (term, level) in [*enumerate(each.design.columns)][1:]:
            found = each.model.estimates(table.to_numpy(), subject_groups(each.cohort, term))
            labels = {"term": term, "level": level, "experiment": series.experiment}
            labels |= {"observable": series.observable, "feature": table.columns}
            numbers = dict(
                zip(("estimate", "lower", "upper", "p"), (f[at] for f in found[:4]), strict=True)
            )
            parts.append(pd.DataFrame(labels | numbers | {"model": modelled[at]}))
    whole = pd.concat(parts, keys=range(len(parts))).reset_index(drop=True)
    order = {term: at for at, term in enumerate(whole["term"].unique())}
    return whole.sort_values(
        "term", key=lambda own: own.map(order), kind="stable", ignore_index=True
    )
