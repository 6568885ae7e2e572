"""From the files of a request to series and protocols, with an account of each experiment."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...data.drive import LEAD_IN, as_drive, in_usual_size
from ...data.events import refuse_milliseconds, spans_of
from ...data.imaging.confounds import read_confounds
from ...data.imaging.formats import FNIRS, IMAGES
from ...data.measurements import MAX_POINTS
from ...data.protocols import Protocol
from ...data.sampled import Reading
from ...data.timeseries import load_series, read_beside
from ...data.units import Baseline, baseline
from ...errors import InputError, unknown_name
from ...studies.builder.conditions import observable_names, require_few_experiments
from ...studies.builder.inheritance import Template
from ...support.files import PathLike
from ...support.notices import warn
from ...tables.names import identifier, name_key
from .collection import open_and_pair
from .regions import regional_values
from .scanner import scanner_constants
from .sources import Request, Source, points_of

HIGH_PASS = 128.0  # s
_KEPT_FACTS = ("voxels", "place", "paired", "channels", "echo_time", "field_strength")


class Assembled(NamedTuple):
    series: pd.DataFrame  # with a column `role`
    protocols: list[Protocol]
    understood: dict[str, Any]
    left_out: dict[str, int]
    replicates: pd.DataFrame  # the single trials and subjects behind the series
    regions: pd.DataFrame  # as in regions.tsv


@dataclass
class _Run:
    """An experiment that has data. `points` still has those that cannot be fitted."""

    id: str
    source: Source
    points: pd.DataFrame
    protocol: Protocol
    account: dict[str, Any]
    replicates: pd.DataFrame  # whatever changes the values or times of `points` must change these

    @property
    def times(self) -> np.ndarray:
        return np.unique(self.points["time"])


def assemble(request: Request, template: Template) -> Assembled:
    observables, units = observable_names(template), template.model.outputs
    require_few_experiments(len(request.data))
    request, sources, pairing = open_and_pair(request, observables, template.settable)
    _refuse_unused(request, sources)
    protocols = {identifier(protocol.name): protocol for protocol in pairing.protocols}
    runs: list[_Run] = []
    raw: list[_Run] = []
    left_out: Counter[str] = Counter()
    for source, names in zip(sources, pairing.experiments, strict=True):
        is_raw = request.percent or (source.series is not None and source.series.is_raw)
        known = {identifier(name): name for name in names}
        points = points_of(source, known, observables, {} if is_raw else units)
        attrs, points.attrs = points.attrs, {}
        left_out.update(attrs["left_out"])
        singles = attrs.get("replicates", pd.DataFrame())
        by_experiment = dict([*singles.groupby("experiment")]) if len(singles) else {}
        for key, own in points.groupby("experiment", sort=False):
            replicates = by_experiment.get(key, pd.DataFrame())
            run = _Run(str(key), source, own, protocols[str(key)], {}, replicates)
            run.account = _account(run, attrs["units"], units, request.reading)
            runs.append(run)
            raw += [run] * is_raw
    if sum(len(run.points) for run in runs) > MAX_POINTS:
        raise InputError(f"The data have more points than the limit of {MAX_POINTS:,}.")
    _add_drives(runs, request)
    request.reading.rows.require_used()
    if request.confounds:
        for run, given in zip(runs, _for_each(request.confounds, runs, "confounds"), strict=True):
            _add_confounds(run, given)
    regions = [
        regional_values(
            run.source,
            run.points,
            units.get(run.points["observable"].iloc[0], "%"),
            any(run is each for each in raw),
            None if request.drive else np.reshape(run.protocol.spans, (-1, 2)),
        )
        for run in runs
        if run.source.regions is not None
    ]
    for run in raw:  # after censoring, as unsettled volumes are no rest
        _to_percent(run, units, pairing.continuous, bool(request.drive))
    if request.needs_stimulus or any(run.protocol.spans for run in runs):
        _trim_events(runs, pairing.continuous)
    stated = scanner_constants([run.account for run in runs], template, request.values)
    for run, values in zip(runs, stated, strict=True):
        run.protocol = replace(run.protocol, values=values | run.protocol.values)
    understood: dict[str, Any] = {"kind": "trial averages", "shift": request.events.shift}
    if pairing.continuous:
        period = HIGH_PASS if request.high_pass is None else request.high_pass
        understood |= {"kind": "continuous runs", "high_pass": period}
        for run in runs:
            run.protocol = replace(run.protocol, high_pass=period)
    series = _with_roles(runs, request.hold_out)
    protocols |= {run.id: run.protocol for run in runs}
    understood["experiments"] = [run.account for run in runs]
    replicates = pd.concat([run.replicates for run in runs], ignore_index=True)
    behind = replicates, pd.concat(regions or [pd.DataFrame()], ignore_index=True)
    return Assembled(series, list(protocols.values()), understood, dict(left_out), *behind)


def _refuse_unused(request: Request, sources: Sequence[Source]) -> None:
    formats = {source.format for source in sources}
    reading = request.reading
    for option, given in (
        ("mask", reading.mask),
        ("atlas", reading.atlas),
        ("pairs", reading.pairs),
    ):
        if given and not formats & {*IMAGES}:
            raise InputError(f"--{option} applies only to NIfTI, CIFTI and GIFTI data.")
    if reading.channels and not formats & {*FNIRS}:
        raise InputError("--channel applies only to fNIRS data. Pick a column with FILE:NAME.")
    if request.percent and reading.in_percent:
        raise InputError("--percent is for raw values, and --in-percent for changes; give one.")


def _for_each(given: Sequence[PathLike], runs: Sequence[_Run], option: str) -> Sequence[PathLike]:
    if len(given) != len(runs):
        raise InputError(
            f"--{option} has {len(given)} file(s) for {len(runs)} run(s); give one for each."
        )
    return given


def _account(
    run: _Run, stated: Mapping[str, str], units: Mapping[str, str], reading: Reading
) -> dict[str, Any]:
    times, series = run.times, run.source.series
    gaps = np.diff(np.unique(run.points.dropna(subset="mean")["time"]))
    interval = float(f"{np.median(gaps):.6g}") if len(gaps) else None
    if (
        run.source.measured is series is None
        and reading.tr
        and interval
        and abs(interval / reading.tr - 1) > 0.01
    ):
        raise InputError(
            f"{run.source.file} has times {interval:g} s apart, but --tr is {reading.tr:g} s."
        )
    described = {}
    for name in run.points["observable"].unique():
        own, unit = stated.get(name), units.get(name, "the model's unit")
        described[name] = f"{unit}, from {own}" if own and own != unit else unit
        described[name] += "" if own else ", as no unit is stated"
    facts = {} if series is None else series.facts
    return {
        "name": run.id,
        "file": run.source.file,
        "format": run.source.format,
        "samples": len(times),
        "interval": interval,
        **run.source.account(run.id),
        "start": float(times[0]),
        "end": float(times[-1]),
        "units": described,
        **{key: facts[key] for key in _KEPT_FACTS if facts.get(key)},
    }


def _to_percent(run: _Run, units: Mapping[str, str], continuous: bool, driven: bool) -> None:
    spans = None if driven else np.reshape(run.protocol.spans, (-1, 2))
    facts = {} if run.source.series is None else run.source.series.facts
    run.points, run.replicates = run.points.copy(), run.replicates.copy()
    for name, own in run.points.groupby("observable"):
        if (unit := units.get(str(name), "%")) not in ("%", "1"):
            raise InputError(f"{name} is in {unit}, so it cannot be a change in % of a baseline.")
        times, means = own["time"].to_numpy(), own["mean"].to_numpy()
        rest = baseline(times, means, spans, run.source.file, signed="signed" in facts)
        if not continuous and (driven or len(spans)):  # type: ignore[arg-type]
            onset = min((start for start, _ in run.protocol.spans), default=0.0)
            rest = _before_the_stimulus(own.dropna(subset="mean"), onset, run)
        factor = facts.get("percent_factor", 1.0)  # VASO's signal falls as the volume rises
        scale = factor / rest.value * (100 if unit == "%" else 1)
        level = 100 * factor if unit == "%" else factor - 1
        run.points.loc[own.index, "mean"] = own["mean"] * scale - level
        run.points.loc[own.index, "sem"] = own["sem"] * abs(scale)
        if len(singles := run.replicates):
            singles.loc[singles["observable"] == name, "value"] = singles["value"] * scale - level
        how = "% of the baseline" if unit == "%" else "ratio to the baseline"
        run.account["units"][name] = f"{how}, from raw values"
        run.account.setdefault("baseline", {})[name] = f"{rest.value:.6g}, {rest.how}"


def _before_the_stimulus(points: pd.DataFrame, onset: float, run: _Run) -> Baseline:
    if len(before := points["mean"][points["time"] <= onset]):
        return Baseline(float(before.mean()), f"the mean of {len(before)} point(s) up to the onset")
    warn(
        f"{run.source.file}: {run.id} has no point before its stimulus, so the first, at "
        f"{points['time'].iloc[0]:g} s, is taken as its baseline."
    )
    return Baseline(float(points["mean"].iloc[0]), "the first point")


def _add_drives(runs: Sequence[_Run], request: Request) -> None:
    if not request.drive:
        return
    drives, names = [], []
    for run, given in zip(runs, _for_each(request.drive, runs, "drive"), strict=True):
        loaded = load_series(given, Reading(rows=request.reading.rows))
        signal, times = read_beside(loaded, run.source.series), run.times
        drives.append(as_drive(signal, request.events.shift, times[0], times[-1]))
        names.append(signal.source)
        interval = float(f"{np.median(np.diff(signal.clock)):.6g}")
        run.account["drive"] = f"{signal.source}, every {interval:g} s by {signal.timing}"
    for run, drive in zip(runs, in_usual_size(drives, names), strict=True):
        # Beside a drive, stimuli have to be events.
        pulses = run.protocol.pulses
        run.protocol = replace(run.protocol, stimuli=(), events=pulses, drive=drive)


def _add_confounds(run: _Run, given: PathLike) -> None:
    times = run.times
    regressors, censored = read_confounds(given, times, run.source.series, run.source.file)
    run.points = run.points[~run.points["time"].isin(times[censored])]
    run.account |= {"confounds": list(regressors.columns), "censored": int(censored.sum())}
    if len(regressors.columns):
        regressors.insert(0, "time", times)
        run.protocol = replace(run.protocol, confounds=regressors[~censored])


def _trim_events(runs: Sequence[_Run], continuous: bool) -> None:
    """Leave out the events that cannot act on a run's samples, and count the others."""
    for run in runs:
        protocol, times = run.protocol, run.times
        spans = np.reshape(protocol.spans, (-1, 2))
        if protocol.events is not None and len(spans):
            late, early = spans[:, 0] >= times[-1], spans[:, 1] <= times[0]
            extent = f"{spans.min():g} to {spans.max():g} s"
            data = f"{run.source.file}, which runs from {times[0]:g} to {times[-1]:g} s"
            if (late | (spans[:, 1] < times[0] - LEAD_IN / 3)).all():
                raise InputError(
                    f"{protocol.where}: all {len(spans)} event(s), from {extent}, lie outside "
                    f"{data}. Both need the same clock, in seconds; see --tr and --shift."
                )
            refuse_milliseconds(protocol.events, times[0], times[-1], protocol.where)
            if (late | early).any():
                warn(
                    f"{protocol.where}: {(late | early).sum()} of {len(spans)} event(s), which "
                    f"last from {extent}, lie outside {data}."
                )
            kept = protocol.events[~late & (spans[:, 1] > times[0] - LEAD_IN)]
            run.protocol, spans = replace(protocol, events=kept), spans_of(kept)
            if len(kinds := kept["kind"].value_counts().sort_index()) > 1:
                run.account["trial_types"] = {str(kind): int(n) for kind, n in kinds.items()}
        seconds = float(f"{np.diff(spans).sum():.9g}")
        run.account |= {"events": len(spans), "stimulus_seconds": seconds}
    idle = [run for run in runs if not run.account["events"] and run.protocol.drive is None]
    if continuous and len(idle) == len(runs):
        raise InputError("No run has an event, so there is nothing to fit.")
    if continuous and idle:
        warn(f"There are no events in {', '.join(run.id for run in idle)}.")


def _with_roles(runs: Sequence[_Run], hold_out: Sequence[str]) -> pd.DataFrame:
    """The points that can be fitted, each as `fit` or `validation`."""
    spans, held = [], set()
    for word in hold_out:
        if span := re.fullmatch(r"(-?[\d.]*):([\d.]*)", word):
            spans.append(_span(word, span[1], span[2]))
        else:
            held |= set(_runs_called(word, runs))
    parts = []
    for run in runs:
        own = run.points[(run.points["time"] >= 0) & run.points["mean"].notna()]
        out = np.full(len(own), run.id in held)
        for start, end in spans:
            out |= own["time"].between(start, end).to_numpy()
        parts.append(own.assign(role=np.where(out, "validation", "fit")))
        run.account["held_out"] = int(own["time"][out].nunique())
    series = pd.concat(parts, ignore_index=True)
    for start, end in spans:
        if not series["time"].between(start, end).any():
            raise InputError(
                f"--hold-out {start:g}:{end:g} has no sample in it. A:B is a span of time in s, "
                f"and the data run from {series['time'].min():g} to {series['time'].max():g} s."
            )
    fitted = series.groupby("observable")["role"].agg(lambda roles: (roles == "fit").any())
    unknown_noise = series.groupby("observable")["sem"].count() == 0
    if not fitted.any() or (unknown_noise & ~fitted).any():
        raise InputError(f"--hold-out leaves nothing of {fitted.idxmin()} to fit.")
    return series


def _span(word: str, start: str, end: str) -> tuple[float, float]:
    try:
        return float(start or 0), float(end or "inf")
    except ValueError:
        raise InputError(f"--hold-out {word}: write A:B, with two times in s.") from None


def _runs_called(word: str, runs: Sequence[_Run]) -> list[str]:
    """By name, by number from 1 or a range of those, or by a part of the path."""
    if named := [
        run.id for run in runs if name_key(word) in map(name_key, (run.id, run.protocol.name))
    ]:
        return named
    if numbers := re.fullmatch(r"(\d+)(?:-(\d+))?", word):
        low, high = int(numbers[1]), int(numbers[2] or numbers[1])
        if 1 <= low <= high <= len(runs):
            return [run.id for run in runs[low - 1 : high]]
    # run-1 is no part of run-10, and 1 none of 12.
    part = r"(?<!\d)" * word[:1].isdigit() + re.escape(word) + r"(?!\d)" * word[-1:].isdigit()
    found = [run.id for run in runs if re.search(part, run.source.file)]
    if not found or len(found) == len(runs):
        raise unknown_name("run", word, [run.id for run in runs], "--hold-out")
    return found
