"""What an image's header and BIDS sidecar say of its contrast, and of when it was acquired."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...support.checks import first
from ...support.notices import warn
from ...support.progress import log
from ..sampled import Reading, TimeSeries
from .bids import name_parts, stated_number
from .image import Image

_PLAUSIBLE_TR = (0.02, 30.0)  # s
_NO_SIGNAL = ("phase", "part-phase", "part-real", "part-imag", "dwi", "pet", "m0scan", "noRF")


def with_contrast(image: Image, stated: Mapping[str, Any], reading: Reading) -> TimeSeries:
    """A series without values, which says what the image's values measure."""
    file, (*entities, suffix) = image.file, name_parts(image.file)
    marks = [word for word in entities if "-" in word] + [suffix] * ("sub-" in file.name)
    if mark := first(word for word in marks if word in _NO_SIGNAL):
        raise InputError(
            f"{file}: BIDS's {mark} marks an image that none of the models describes. Give the "
            "magnitude of a bold, asl or cbv run."
        )
    if suffix == "cbv" and reading.pairs is None:
        log.info(
            f"{file}: BIDS's suffix cbv does not say how the signal follows the blood volume. "
            "--observable cbv takes it as proportional; for VASO, give --pairs vaso."
        )
    facts = {
        "echo_time": stated_number(stated, "EchoTime"),
        "field_strength": stated_number(stated, "MagneticFieldStrength"),
        "volumes": image.volumes,
    }
    is_raw = not (reading.in_percent or str(stated.get("Units")).lower() in ("%", "percent"))
    observable = {"cbv": "", "asl": "cbf", "cbf": "cbf"}.get(suffix, "bold")
    empty = TimeSeries(str(file), image.format, np.empty((0, 0)), [], facts=facts)
    return replace(empty, observable=observable, is_raw=is_raw)


def _numbers(image: Image, stated: Mapping[str, Any], key: str, count: int | None) -> np.ndarray:
    """A sidecar's list of times."""
    given = stated[key]
    if not (isinstance(given, list) and given and all(type(x) in (int, float) for x in given)):
        raise InputError(f"{image.file}: {key} in its sidecar has to be a list of seconds.")
    if count not in (None, len(given)):
        raise InputError(
            f"{image.file} has {count} volumes, but its sidecar has {len(given)} values of {key}. "
            "Take the values of deleted volumes out of the sidecar too."
        )
    return np.array(given, float)


def with_volume_times(series: TimeSeries, image: Image, stated: Mapping[str, Any]) -> TimeSeries:
    """The series with the times at which its volumes begin.

    A sidecar wins over the header, whose TR is often lost.
    """
    is_asl = name_parts(image.file)[-1] == "asl" and "RepetitionTimePreparation" in stated
    key = "RepetitionTimePreparation" if is_asl else "RepetitionTime"
    if "VolumeTiming" in stated:
        times = _numbers(image, stated, "VolumeTiming", image.volumes)
        return replace(series, times=times, timing="its JSON sidecar")
    if is_asl and isinstance(stated[key], list):
        lengths = _numbers(image, stated, key, image.volumes)
        return replace(series, times=np.append(0, lengths[:-1].cumsum()), timing="its JSON sidecar")
    in_sidecar = stated_number(stated, key)
    tr, place = (in_sidecar, "its JSON sidecar") if in_sidecar else (image.tr, "its header")
    if tr is None:
        return replace(series, advice="Its header states no TR.")
    if not _PLAUSIBLE_TR[0] <= tr <= _PLAUSIBLE_TR[1]:
        meant = tr / 1e3 if tr > 1 else tr * 1e3
        return replace(series, advice=f"The TR in {place} is {tr:g} s; was {meant:g} s meant?")
    if image.tr and not math.isclose(tr, image.tr, rel_tol=1e-3):
        warn(
            f"{image.file}: the TR is {tr:g} s in its JSON sidecar but {image.tr:g} s in its "
            "header. The sidecar's is used, unless --tr gives another."
        )
    return replace(series, interval=tr, timing=place)


def first_volume(image: Image, stated: Mapping[str, Any], tr: float) -> tuple[float, float]:
    """When the first volume begins, and to how much later in it the slices were corrected.

    fMRIPrep writes the second as StartTime, and AFNI as the header's start.
    """
    start = stated_number(stated, "StartTime")
    if start is None and (start := image.start):
        log.info(f"{image.file}: by its header, the first volume is at {start:g} s; see --start.")
    elif "StartTime" not in stated and stated.get("SliceTimingCorrected"):
        warn(
            f"{image.file}: its slices' timing was corrected, but the sidecar has no StartTime, "
            "so 0 is assumed. If it was to the middle of the TR, give that with --start."
        )
    start = start or 0.0
    return (0.0, start) if 0 <= start < tr else (start, 0.0)


def slice_delays(image: Image, stated: Mapping[str, Any], tr: float) -> np.ndarray | float:
    """The time in s from a volume's beginning to each of its places, or to all of them."""
    if stated.get("SliceTimingCorrected"):
        return 0.0
    listed = _numbers(image, stated, "SliceTiming", None) if "SliceTiming" in stated else None
    is_resampled = any(word.startswith("space-") for word in name_parts(image.file))
    delays = None if is_resampled else image.slice_times(stated)
    if (known := listed if delays is None else delays) is None:
        return 0.0
    where = "header" if listed is None else "sidecar"
    advice = "If their timing was corrected, give the time of the first volume with --start."
    if not 0 <= known.min() <= known.max() < tr:
        raise InputError(
            f"{image.file}: its {where} has slices at {known.min():g} to {known.max():g} s, which "
            f"is not within the TR of {tr:g} s. Mend the {where}. {advice}"
        )
    if delays is None:
        warn(
            f"{image.file} no longer has the slices of its sidecar's SliceTiming, so their mean "
            f"time, {known.mean():.3g} s into each volume, is used. {advice}"
        )
        return float(known.mean())
    log.info(f"{image.file}: each slice has the time that the {where} states. {advice}")
    return delays
