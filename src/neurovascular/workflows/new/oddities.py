"""Valid input that was probably not meant so: other clocks, other units, a useless design."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import scipy

from ...data.protocols import Protocol
from ...model.canonical import canonical_response
from ...studies.builder.inheritance import Template
from ...studies.builder.scales import main_gain
from ...studies.recordings import busiest_second
from ...studies.study import Study
from ...tables.names import identifier

_RAW = 20  # %. A signal that stays above this, and far from 0 for its spread, is no change.
_MUCH_LOST = 0.5  # of the expected response's variance
_MOST_SAMPLES = 100_000
_LONGEST_PAIR = 2.0  # s, of ASL or VASO, that can follow a brief event


def oddities(
    study: Study, protocols: Sequence[Protocol], template: Template, understood: dict
) -> Iterator[str]:
    series = study.series(None).sort_values("time", kind="stable")
    runs = dict(iter(series.groupby("experiment")))
    paired = {run["name"]: run["interval"] for run in understood["experiments"] if "paired" in run}
    said: set[str] = set()  # a kind of remark is made once, however many runs call for it
    for protocol in protocols:
        if (key := identifier(protocol.name)) not in runs:
            yield f"{protocol.where}: {protocol.name!r} has no data and is only predicted."
            continue
        last = runs[key]["time"].max()
        if protocol.stimuli and (late := protocol.stimuli[-1].onset) >= last:
            yield (
                f"{protocol.where}: a stimulus of {protocol.name!r} starts at {late:g} s, but its "
                f"data end at {last:g} s."
            )
        remarks = {"duty": _too_brief(protocol, template)}
        for name, points in runs[key].groupby("observable"):
            unit = study.model.outputs.get(str(name))
            remarks[f"rest of {name}"] = _not_at_rest(str(name), unit, points, protocol)
        if protocol.high_pass is not None:
            remarks["drift"] = _lost_to_nuisance(study, key, runs[key]["time"].unique(), protocol)
        if key in paired:
            remarks["pairs"] = _too_fast_for_pairs(protocol, paired[key])
        for kind, remark in remarks.items():
            if remark and kind not in said:
                said.add(kind)
                yield remark


def _not_at_rest(name: str, unit: str | None, points: pd.DataFrame, protocol: Protocol) -> str:
    times, means = points["time"].to_numpy(), points["mean"].to_numpy()
    advice = "If these are raw values, add --percent."
    if name.endswith("_ratio") and not 0.5 < np.median(means) < 5:
        return f"{name} is a ratio that is 1 at rest, but its data are far from 1. {advice}"
    if unit == "%" and means.min() > max(_RAW, 4 * means.std()):
        level = f"above {math.floor(means.min())}"
        return f"{name} is a change in % that is 0 at rest, but its data are {level}. {advice}"
    if len(means) < 5:
        return ""
    if protocol.high_pass is not None:
        # The offset takes up any level, but not volumes from before the signal had settled.
        low, middle, high = np.percentile(means, [2.5, 50, 97.5])
        if abs(means[0] - middle) <= 2 * (high - low):
            return ""
        return (
            f"{name} in {protocol.name} does not start near rest: its first sample, "
            f"{means[0]:.3g}, is far from all others. Leave such samples out, as NaN or as "
            "outliers in --confounds."
        )
    if not (unit in ("%", "µM") or name.endswith("_ratio")) or not protocol.spans:
        return ""
    change = means - name.endswith("_ratio")
    before = times <= protocol.spans[0][0]
    # Without points before the stimulus, data that never come near rest still show it.
    start = change[before].mean() if before.any() else change[np.abs(change).argmin()]
    noise = points["sem"].median()
    noise = np.median(np.abs(np.diff(means))) if np.isnan(noise) else noise
    margin = np.ptp(means) * (0.2 if before.any() else 1) + 3 * noise / math.sqrt(before.sum() or 1)
    if abs(start) <= margin:
        return ""
    return (
        f"{name} in {protocol.name} does not start near rest, as the model does: it is {start:.3g} "
        f"away. Subtract the baseline. {advice} For a continuous run, whose offset is fitted, give "
        "--high-pass."
    )


def _lost_to_nuisance(study: Study, key: str, times: np.ndarray, protocol: Protocol) -> str:
    if key not in study.steps or len(times) < 3:
        return ""
    grid = np.linspace(times[0], times[-1], min(len(times), _MOST_SAMPLES))
    response = canonical_response(study.steps[key], grid).sum(axis=1)
    if response.std() < 0.15 * abs(response.mean()):
        return (
            f"The stimulus of {protocol.name} is on nearly all the time, so the run's offset takes "
            "away its response. If some events are rest, leave them out with --where."
        )
    period, power = protocol.high_pass, scipy.fft.dct(response - response.mean(), norm="ortho") ** 2
    cosines = math.floor(2 * len(grid) * (grid[1] - grid[0]) / period) if period else 0
    if (lost := power[: cosines + 1].sum() / (power.sum() or 1)) < _MUCH_LOST:
        return ""
    return (
        f"Drift slower than {period:g} s takes away {100 * lost:.0f} % of the response that the "
        f"stimulus of {protocol.name} would give. Choose a longer --high-pass, or 0 for none."
    )


def _too_fast_for_pairs(protocol: Protocol, interval: float) -> str:
    lengths = [end - start for start, end in protocol.spans]
    if interval <= _LONGEST_PAIR or not lengths or np.median(lengths) >= 2 * interval:
        return ""
    return (
        f"A pair of volumes of {protocol.name} takes {interval:g} s, which is too long for the "
        f"BOLD signal of events of {np.median(lengths):g} s to cancel. The size and the time of "
        "the response may be far off."
    )


def _too_brief(protocol: Protocol, template: Template) -> str:
    """For models whose input is a level, so that brief pulses need a gain beyond its bounds."""
    gain = main_gain(template)
    if gain is None or template.model.info.cells or protocol.drive is not None:
        return ""
    duty = busiest_second(protocol.stimuli, protocol.events)
    row, usual = template.parameters[gain], template.model.defaults[gain]
    most = row["upperBound"] if row["estimate"] else row["nominalValue"]
    if not 0 < duty * most < usual / 4 or duty > 0.2:
        return ""
    needed = usual / duty
    return (
        f"The duty cycle of {protocol.name} is too small for {template.model.id}: the stimulus is "
        f"on for {100 * duty:.2g} % of the time, and {gain} cannot exceed {most:g}. Describe it as "
        f"one block, or add --set {gain}={needed:.0f} --bounds {gain}={-needed:.0f}:"
        f"{15 * needed:.0f}."
    )
