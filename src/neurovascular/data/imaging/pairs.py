"""Runs whose volumes alternate: ASL's control and label, and VASO's nulled and not nulled.

Both have one sample for each label or nulled volume. The other kind is interpolated to its time
(surround subtraction), so that a change in the BOLD signal between the two cancels.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...support.notices import warn
from ...support.progress import log
from ...tables.reader import read_table
from ..sampled import TimeSeries
from .bids import applicable, name_parts
from .image import CHUNK

RESTING_BLOOD = 5.0  # % of a voxel
_VOLUME_TYPES = ("control", "label", "m0scan", "deltam", "cbf", "norf")
_FEWEST_TO_TELL = 16  # volumes
_SPIKE = 3.0  # times the range of the middle 80 % of the values


class Pairs(NamedTuple):
    kind: str | None  # asl, vaso or none; None if nobody has said
    blood: float = RESTING_BLOOD


def pairs_of(file: Path, given: str | None) -> Pairs:
    """How the volumes alternate, by --pairs or by BIDS's suffix."""
    if given is None:
        return Pairs("asl" if name_parts(file)[-1] == "asl" else None)
    match = re.fullmatch(r"asl|none|vaso(?::(\d+\.?\d*)%?)?", given.strip().lower())
    if not match or not 0.5 <= (blood := float(match[1] or RESTING_BLOOD)) < 100:
        raise InputError(
            f"--pairs {given}: write asl, vaso or none; or vaso:5.5 for 5.5 % of blood at rest."
        )
    return Pairs(match[0].partition(":")[0], blood)


def combined(series: TimeSeries, pairs: Pairs, stated: Mapping[str, Any]) -> TimeSeries:
    """Flow from ASL, volume from VASO, and any other series as it is, unless it alternates."""
    whole = np.isfinite(series.values).all(axis=0)
    mean = np.mean(series.values, axis=1, dtype=float, where=whole) if whole.any() else None
    mean = np.nansum(series.values, axis=1, dtype=float) if mean is None else mean
    if pairs.kind is None and _alternates(mean):
        raise InputError(
            f"{series.source}: its volumes alternate between about {np.median(mean[::2]):.4g} and "
            f"{np.median(mean[1::2]):.4g}. Give --pairs asl for control and label, --pairs vaso "
            "for nulled and not nulled, or --pairs none if they are one signal."
        )
    if pairs.kind in (None, "none"):
        return series
    if not series.is_raw:
        raise InputError(f"{series.source}: ASL and VASO need raw volumes, not changes in %.")
    # A label darkens a volume, and so does nulling the blood.
    darker = np.arange(len(mean)) % 2 == int(np.median(mean[1::2]) < np.median(mean[::2]))
    if pairs.kind == "vaso":
        return _vaso(series, darker if _alternates(mean, 4) else None, pairs.blood)
    return _asl(series, _volume_types(series, darker, mean), stated, mean)


def _alternates(mean: np.ndarray, fewest: int = _FEWEST_TO_TELL) -> bool:
    """Whether even volumes differ from their odd neighbours far more than noise would make them."""
    if len(mean) < fewest:
        return False
    zigzag = np.diff(mean, 2) * (-1.0) ** np.arange(len(mean) - 2)
    middle = np.median(zigzag)
    spread = 1.48 * np.median(abs(zigzag - middle)) + 1e-6 * np.median(abs(mean))
    return bool(abs(middle) > max(0.7, 12 / math.sqrt(len(mean))) * spread)


def _volume_types(series: TimeSeries, darker: np.ndarray, mean: np.ndarray) -> np.ndarray:
    file = Path(series.source)
    if not (found := applicable(file, "aslcontext", ".tsv")):
        if not _alternates(mean):
            raise InputError(
                f"{file} is taken for ASL, but has no aslcontext.tsv, and its volumes do not "
                "clearly alternate. Add that file, or give --pairs none if they are flow already."
            )
        log.info(f"{file} has no aslcontext.tsv, so the darker volumes are taken as the labels.")
        return np.where(darker, "label", "control")
    table = read_table(found[-1], ["volume_type"])
    types = table.cells[table.require("volume_type")].str.lower()
    if len(unknown := types[~types.isin(_VOLUME_TYPES)]):
        raise table.error(unknown.index[0], f"{unknown.iloc[0]!r} is none of ASL's volume types.")
    if len(types) != len(mean):
        raise InputError(f"{table.source} lists {len(types)} volumes, but {file} has {len(mean)}.")
    return types.to_numpy(str)


def _asl(
    series: TimeSeries, types: np.ndarray, stated: Mapping[str, Any], mean: np.ndarray
) -> TimeSeries:
    source, label, control = series.source, types == "label", types == "control"
    is_paired = label.any() and control.sum() > 1
    kept = label if is_paired else types == ("cbf" if "cbf" in types else "deltam")
    if kept.sum() < 2:
        raise InputError(f"{source}: its aslcontext.tsv lists no series of ASL pairs or of flow.")
    for key in ("PostLabelingDelay", "LabelingDuration", "EchoTime", "FlipAngle"):
        given = np.ravel(stated.get(key, 0))
        if len({*(given[kept | control] if len(given) == len(kept) else given)}) > 1:
            raise InputError(
                f"{source}: {key} differs between its ASL volumes, so their signal changes "
                "without a change in flow. Give a series of CBF that was computed from them."
            )
    if not is_paired:  # the sidecar's times are those of the volumes that these were made from
        advice = "Each of its volumes is made from an ASL pair, whose interval BIDS does not state."
        if "VolumeTiming" not in stated:
            series = replace(series, times=None, interval=None, advice=advice)
        return _at(series, kept, series.values[kept], "cbf", signed=True)
    if mean[control].mean() <= mean[label].mean():
        raise InputError(
            f"{source}: ASL's control volumes are no brighter than its labels, so there is no "
            "flow at rest. Check the order in aslcontext.tsv, and the mask."
        )
    log.info(f"{source}: flow is control less label, with a sample for each label volume.")
    flow = _between(series, control, label) - series.values[label]
    return _at(series, label, flow, "cbf", signed=True, paired=True)


def _vaso(series: TimeSeries, nulled: np.ndarray | None, blood: float) -> TimeSeries:
    """The signal is proportional to the share of a voxel that is not blood."""
    if nulled is None:
        message = f"{series.source}: its volumes do not alternate, so it is taken as VASO's ratio."
        advice = "Nulled volumes alone still hold the BOLD signal; give both kinds in one image."
        warn(f"{message} {advice}")
        nulled, ratio = np.ones(len(series.values), bool), series.values
    else:
        bright = _between(series, ~nulled, nulled)
        ratio = np.divide(series.values[nulled], bright, np.zeros_like(bright), where=bright != 0)
    log.info(
        f"{series.source}: the blood volume follows from nulled over not nulled, with {blood:g} % "
        "of blood at rest. --pairs vaso:PERCENT sets another."
    )
    return _at(
        series, nulled, ratio, "cbv", percent_factor=1 - 100 / blood, paired=not nulled.all()
    )


def _between(series: TimeSeries, known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The `known` volumes at the times of the `wanted` ones, by a cubic spline.

    A straight line would leave so much of the BOLD signal's curvature that the gain comes out up
    to a third too low. Gaps and spikes act only on their neighbours, as they do with a line.
    """
    from scipy.interpolate import CubicSpline, make_interp_spline

    times = np.arange(len(known)) if series.times is None else series.times
    knots, at = times[known], times[wanted].clip(times[known][0], times[known][-1])
    result = np.empty((len(at), series.values.shape[1]), series.values.dtype)
    step = max(CHUNK // 8 // len(knots), 1)
    for some in (slice(first, first + step) for first in range(0, result.shape[1], step)):
        values = series.values[known, some].astype(float)
        low, high = np.percentile(np.nan_to_num(values), [10, 90], axis=0)
        usual = abs(values - (low + high) / 2) <= _SPIKE * (high - low)
        smooth = np.where(usual, values, (low + high) / 2)
        rest = make_interp_spline(knots, values - smooth, 1, check_finite=False)
        result[:, some] = CubicSpline(knots, smooth, bc_type="natural")(at) + rest(at)
    return result


def _at(
    series: TimeSeries, kept: np.ndarray, values: np.ndarray, observable: str, **facts: Any
) -> TimeSeries:
    return replace(
        series,
        values=values,
        times=None if series.times is None else series.times[kept],
        frames=np.flatnonzero(kept),
        observable=observable,
        facts={**series.facts, **facts, "echo_time": None},
    )
