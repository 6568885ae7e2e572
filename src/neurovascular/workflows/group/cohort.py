"""A study's data as one response curve for each subject and combination of levels."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from ...errors import InputError
from ...model.setup import stimulus_spans
from ...stats.forward import Readout
from ...studies.study import Study
from ...studies.subjects import REGION_KEYS
from ...support.checks import first
from ...support.progress import log
from ...tables.layout import MISSING
from ..new.account import NO_FACTORS
from . import balance
from .formula import Coding, Formula
from .run_responses import response_matrices, stimulus_of, typical_stimuli

WHOLE = ""  # the region of a study that has none
_RUN = "run"  # the experiment of runs that name none
_SIMULATED_STEP = 0.25  # s; a spline through points this far apart follows any vessel
_KEYS = ["region", "experiment", "observable"]


class View(NamedTuple):
    """A curve as a linear function of a simulation: `matrix` times the values of a readout."""

    readout: int
    matrix: np.ndarray


@dataclass(frozen=True, eq=False)
class Series:
    """One observable in one experiment. A unit is a subject under one combination of levels.

    `values` is [unit, time]. A unit's curve is the mean of its recordings, each of which has one
    of the `views`.
    """

    experiment: str
    observable: str
    times: np.ndarray
    units: np.ndarray  # rows of the cohort's
    values: np.ndarray
    views: list[list[int]]
    stimulus: list[tuple[float, float]]


@dataclass(eq=False)
class Cohort:
    """`units` has the columns `subject` and the formula's factors."""

    coding: Coding
    units: pd.DataFrame
    within: list[str]
    series: dict[str, list[Series]] = field(default_factory=dict)  # by region
    readouts: list[Readout] = field(default_factory=list)
    views: list[View] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def subjects(self) -> np.ndarray:
        """Each unit's, numbered from 0."""
        return pd.factorize(self.units["subject"])[0]  # type: ignore[no-any-return]


class _Recording(NamedTuple):
    labels: dict[str, str]  # its region, experiment, observable, subject and factors
    source: str  # the study's experiment
    times: np.ndarray
    values: np.ndarray


def _accounts(study: Study) -> dict[str, dict[str, Any]]:
    return {each["name"]: each for each in study.info.understood.get("experiments", ())}


def _labels(account: dict[str, Any], is_run: bool) -> dict[str, str]:
    factors = {str(name): str(level) for name, level in account.get("factors", {}).items()}
    name = _RUN if is_run else account.get("protocol", account["name"])
    return {"region": WHOLE, "experiment": name} | factors


def _recordings(study: Study) -> Iterator[_Recording]:
    accounts, keys = _accounts(study), ["experiment", "observable"]
    behind, regions = (
        dict(iter(table.groupby(keys))) if len(table) else {}
        for table in (study.replicates, study.regions)
    )
    for (source, observable), points in study.series().groupby(keys, sort=False):
        account, points = accounts.get(source, {"name": source}), points.sort_values("time")
        labels = _labels(account, source in study.info.continuous) | {"observable": observable}
        times, singles = points["time"].to_numpy(), behind.get((source, observable))
        subject = labels.get("subject") or first(account.get("subjects", ()))
        if singles is not None and singles["subject"].nunique() > 1:
            means = singles.groupby(["subject", singles["time"].round(9)], sort=False)["value"]
            wide = means.mean().unstack(sort=False).reindex(columns=times.round(9))
            curves = [
                ({"subject": name}, v) for name, v in zip(wide.index, wide.to_numpy(), strict=True)
            ]
        elif not subject or (singles is None and len(account.get("subjects", ())) > 1):
            raise InputError(
                f"{study.id}: {source} names no subjects. `nvc new` takes them from a column "
                "`subject`, a {subject} in --data, --axes subject,time, or --bids."
            )
        elif (table := regions.get((source, observable))) is not None:
            wide = table.drop(columns=REGION_KEYS).set_index(table["time"].round(9))
            wide = wide.reindex(times.round(9))
            curves = [({"subject": subject, "region": n}, c.to_numpy()) for n, c in wide.items()]
        else:
            curves = [({"subject": subject}, points["mean"].to_numpy())]
        for own, values in curves:
            if (known := np.isfinite(values)).sum() > 1:
                yield _Recording(labels | own, source, times[known], values[known])


def _with_subjects(labels: pd.DataFrame, subjects: pd.DataFrame) -> pd.DataFrame:
    for name in subjects.columns.difference(NO_FACTORS, sort=False):
        stated = labels["subject"].map(subjects.set_index("subject")[name])
        if name in labels and (row := first(labels.index[labels[name] != stated])) is not None:
            raise InputError(
                f"Subject {labels.at[row, 'subject']} is in two groups of {name}: "
                f"{labels.at[row, name]} by the data, and {stated[row]} by the table of subjects."
            )
        labels[name] = stated
    return labels.fillna("")


def read_cohort(study: Study, text: str) -> Cohort:
    """The curves that the formula `text` asks for. Levels of other factors are averaged."""
    recordings = [*_recordings(study)]
    labels = pd.DataFrame([each.labels for each in recordings], dtype=object)
    cohort, labels = cohort_of(labels, study.subjects, text, study.id)
    _Curves(study, cohort, recordings).add(labels[[*_KEYS, "unit"]])
    return cohort


def cohort_of(
    labels: pd.DataFrame, subjects: pd.DataFrame, text: str, where: str
) -> tuple[Cohort, pd.DataFrame]:
    """A cohort without curves, and the `labels` of the recordings that it uses, with `unit`."""
    labels = _with_subjects(labels.copy(), subjects)
    if not (factors := [name for name in labels if name not in NO_FACTORS]):
        raise InputError(
            f"{where} has no factors. `nvc new` takes them from --factor COLUMN, a {{name}} in "
            "--data, or --subjects FILE."
        )
    formula, warnings = Formula.parse(text, factors), []
    for name in formula.factors:
        if (lacking := labels[name].str.casefold().isin(MISSING - {"none"})).any():
            who = ", ".join(labels["subject"][lacking].unique())
            warnings.append(f"The data of {who} that have no value for {name} are left out.")
            if (labels := labels[~lacking]).empty:
                raise InputError(f"No subject has a value for {name}.")
    keys = ["subject", *formula.factors]
    units = labels[keys].drop_duplicates().reset_index(drop=True)
    coding = Coding.of(formula, _in_stated_order(units, subjects))
    cohort = Cohort(coding, units, balance.within_subjects(units, formula.factors))
    balance.require_estimable(units, coding, where)
    others = [name for name in factors if name not in keys and labels[name].nunique() > 1]
    cohort.warnings += warnings + balance.hidden_behind(labels, coding, others)
    if pooled := [name for name in others if labels.groupby(keys)[name].nunique().max() > 1]:
        log.info(f"Each subject's data are averaged over {' and '.join(pooled)}.")
    return cohort, labels.assign(unit=labels.groupby(keys, sort=False).ngroup())


def _in_stated_order(units: pd.DataFrame, subjects: pd.DataFrame) -> pd.DataFrame:
    """The levels of a subject's own factors come in the order of the table of subjects."""
    if subjects.empty or units.columns.intersection(subjects.columns).size < 2:
        return units
    ordered = units.copy()
    for name in units.columns.intersection(subjects.columns).drop("subject"):
        rank = {level: at for at, level in enumerate(subjects[name].unique())}
        ordered[name] = sorted(units[name], key=rank.__getitem__)
    return ordered


class _Curves:
    """Fills a cohort's series, readouts and views. Equal experiments share one simulation."""

    def __init__(self, study: Study, cohort: Cohort, recordings: list[_Recording]) -> None:
        self.study, self.cohort, self.recordings = study, cohort, recordings
        self._setups: dict[str, str] = {}
        self._readouts: dict[tuple[Any, ...], int] = {}
        self._views: dict[tuple[Any, ...], Any] = {}

    def add(self, labels: pd.DataFrame) -> None:
        study, cohort, checked = self.study, self.cohort, set()
        for (region, name, observable), rows in labels.groupby(_KEYS, sort=False):
            own = [self.recordings[at] for at in rows.index]
            build = self._of_runs if own[0].source in study.info.continuous else self._of_averages
            for kind, times, stimulus, found in build(own, observable):
                experiment = kind if name == _RUN and kind else "_".join(filter(None, (name, kind)))
                units, place = np.unique(rows["unit"].to_numpy()[[*found]], return_inverse=True)
                views: list[list[int]] = [[] for _ in units]
                values = np.zeros((len(units), len(times)))
                for at, (view, curve) in zip(place, found.values(), strict=True):
                    views[at].append(view)
                    values[at] += curve
                values /= np.array([*map(len, views)])[:, None]
                if len(units) < len(cohort.units) and units.tobytes() not in checked:
                    where = " of ".join(filter(None, (experiment, region and f"region {region}")))
                    balance.require_estimable(cohort.units.iloc[units], cohort.coding, where)
                    checked.add(units.tobytes())
                series = Series(experiment, observable, times, units, values, views, stimulus)
                cohort.series.setdefault(region, []).append(series)

    def _readout(self, source: str, observable: str, times: np.ndarray) -> int:
        if source not in self._setups:
            setup = self.study.symbolic_setup(source)
            steps = setup.steps and [np.ravel(each).tolist() for each in vars(setup.steps).values()]
            self._setups[source] = repr((setup.values, setup.rest, setup.trains, steps))
        if (key := (self._setups[source], observable, times.tobytes())) not in self._readouts:
            self._readouts[key] = len(self.cohort.readouts)
            self.cohort.readouts.append(Readout(source, observable, times))
        return self._readouts[key]

    def _view(self, readout: int, matrix: np.ndarray) -> int:
        self.cohort.views.append(View(readout, matrix))
        return len(self.cohort.views) - 1

    def _of_averages(self, own: list[_Recording], observable: str) -> Iterator[tuple[Any, ...]]:
        """On the times that all have; a curve with other times is interpolated."""
        start, end = max(each.times[0] for each in own), min(each.times[-1] for each in own)
        times = max((each.times for each in own), key=len)
        if len(times := times[(start <= times) & (times <= end)]) < 2:
            raise InputError(f"The subjects' curves of {own[0].source} have no times in common.")
        if end < 0.9 * max(each.times[-1] for each in own):
            short = min(own, key=lambda each: each.times[-1]).labels["subject"]
            self.cohort.warnings.append(f"Curves are cut at {end:g} s, where that of {short} ends.")
        stride = max(int(_SIMULATED_STEP / np.diff(times).max() + 0.02), 1)
        simulated = np.union1d(times[:: 1 if observable == "lfp" else stride], times[-1:])
        found = {}
        for at, each in enumerate(own):
            if (key := (each.source, observable, times.tobytes())) not in self._views:
                readout = self._readout(each.source, observable, simulated)
                if (shared := (readout, times.tobytes())) not in self._views:
                    spline = CubicSpline(simulated, np.eye(len(simulated)))(times)
                    self._views[shared] = self._view(readout, spline)
                self._views[key] = self._views[shared]
            found[at] = self._views[key], np.interp(times, each.times, each.values)
        spans = stimulus_spans(self.study.model, self.study.setup(own[0].source))
        yield "", times, spans, found

    def _of_runs(self, own: list[_Recording], observable: str) -> Iterator[tuple[Any, ...]]:
        study, sources = self.study, tuple(dict.fromkeys(each.source for each in own))
        if sources not in self._views:
            stimuli = (stimulus_of(study, source) for source in sources)
            self._views[sources] = typical_stimuli(stimuli, len(study.drive) > 0)
        typical = self._views[sources]
        interval = float(np.median([np.median(np.diff(each.times)) for each in own]))
        found: dict[str, dict[int, tuple[int, np.ndarray]]] = {}
        for at, (_, source, times, values) in enumerate(own):
            if (key := (source, observable, times.tobytes(), repr(typical))) not in self._views:
                readout = self._readout(source, observable, times)
                matrices = response_matrices(study, source, times, typical, interval)
                self._views[key] = {k: self._view(readout, m) for k, m in matrices.items()}
            for kind, view in self._views[key].items():
                found.setdefault(kind, {})[at] = view, self.cohort.views[view].matrix @ values
        for kind, curves in found.items():
            yield kind, typical[kind].times, [(0.0, typical[kind].duration)], curves
