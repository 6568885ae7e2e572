"""The fields of a SNIRF file, as its specification defines them.

MNE's reader is not used. It leaves out dataOffset, the first time and the events' amplitudes, and
it refuses measurementLists and most of the units that the format allows.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...support.notices import warn
from ...support.progress import log
from ...tables.table import Table, in_seconds
from ..sampled import TimeSeries, unreadable_as
from ..timing_files import MAX_EVENTS, Event, events_table
from .fnirs import DENSITY, LIGHT, SPECIES, Recording, Signal, auxiliary, haemoglobin

MAX_VALUES = 50_000_000  # that are read from one data set
MAX_SAMPLES = 5_000_000
_METRES_IN = {"m": 1.0, "dm": 0.1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "μm": 1e-6, "µm": 1e-6}
_RAW_TYPES = (  # by the hundreds of dataType
    "fluorescence",
    "frequency-domain light",
    "gated time-domain light",
    "time-domain moments",
    "diffuse correlation spectroscopy",
)
_FIELDS = ("sourceIndex", "detectorIndex", "wavelengthIndex", "wavelengthActual", "moduleIndex")
_FIELDS += ("dataType", "dataTypeLabel", "dataUnit")  # type: ignore[assignment]


def read_snirf(file: Path, part: str, channels: Sequence[str], apart: bool = False) -> TimeSeries:
    """Auxiliary signals, or haemoglobin. `part` may also choose a group, such as nirs2 or data2."""
    with _recording(file, part) as nirs:
        signals = {_text(aux, "name"): partial(_signal, nirs, aux) for aux in _indexed(nirs, "aux")}
        rest = re.sub(r"\b(nirs|data)\d+\b[\s,:/]*", "", part)
        if rest and (series := auxiliary(file, "SNIRF", signals, rest)):
            return series
        block, *others = _indexed(nirs, "data", part)
        if others:
            message = f"{file} has {len(others) + 1} blocks of data; FILE:data2 reads the second."
            warn(f"{message} The first is read.")
        times, columns = _times(nirs, block), _columns(file, nirs, block)
        recording = Recording(file, "SNIRF", times, columns, partial(_values, block), _events(nirs))
        return haemoglobin(recording, rest, channels, apart)


def read_snirf_events(file: Path) -> Table | None:
    with _recording(file, "") as nirs:
        return _events(nirs)


@contextmanager
def _recording(file: Path, part: str) -> Iterator[Any]:
    import h5py

    with unreadable_as("SNIRF", file), h5py.File(file, "r") as store:
        found = [each for each in _indexed(store, "nirs", part) if _indexed(each, "data")]
        if len(found) != 1:
            advice = " Choose one, as with FILE:nirs1." * bool(found)
            raise InputError(f"{file} has {len(found)} SNIRF recordings.{advice}")
        yield found[0]


def _indexed(group: Any, prefix: str, part: str = "") -> list[Any]:
    """An indexed group's members in their order, or the one that `part` names."""
    names = [name for name in group if re.fullmatch(rf"{prefix}\d*", name)]
    names = re.findall(rf"\b{prefix}\d+\b", part) or names
    return [group[n] for n in sorted(names, key=lambda n: (int(n[len(prefix) :] or 0), len(n)))]


def _array(group: Any, name: str, limit: int = MAX_SAMPLES) -> np.ndarray:
    """A data set, with text as str; empty if it is absent."""
    if name not in group or not group[name].size:
        return np.empty(0)
    if (stored := group[name]).size > limit:
        where = f"{group.file.filename}: {stored.name}"
        raise InputError(f"{where} has {stored.size:,} values; the limit is {limit:,}.")
    return np.atleast_1d(
        stored.asstr("utf-8", "replace")[()] if stored.dtype.kind in "OS" else stored
    )


def _text(group: Any, name: str) -> str:
    return str(values.flat[0]).strip() if (values := _array(group, name)).size else ""


def _times(nirs: Any, block: Any) -> np.ndarray:
    file, count = nirs.file.filename, len(block["dataTimeSeries"])
    if count > MAX_SAMPLES:
        raise InputError(f"{file} has {count:,} samples; the limit is {MAX_SAMPLES:,}.")
    unit = _text(nirs, "metaDataTags/TimeUnit").replace("unknown", "")
    times = in_seconds(_array(block, "time").ravel().astype(float), "time", {"time": unit}, file)
    if len(times) == 2 < count:  # the format's short form: the start and the interval
        return times[0] + times[1] * np.arange(count)  # type: ignore[no-any-return]
    if len(times) != count:
        raise ValueError(f"{block.name} has {len(times)} times for {count} rows of values")
    return times


def _signal(nirs: Any, aux: Any) -> Signal:
    times = _times(nirs, aux)
    return times, _array(aux, "dataTimeSeries", MAX_VALUES).astype(float).reshape(len(times), -1)


def _values(block: Any, columns: list[int]) -> np.ndarray:
    stored, offsets = block["dataTimeSeries"], _array(block, "dataOffset").ravel()
    if len(stored) * len(columns) > MAX_VALUES:
        raise InputError(
            f"{block.file.filename} has more than {MAX_VALUES:,} values in these channels. Choose "
            "fewer with --channel."
        )
    return stored[:, columns].astype(float) + (offsets[columns] if offsets.size else 0)  # type: ignore[no-any-return]


def _columns(file: Path, nirs: Any, block: Any) -> pd.DataFrame:
    """The measurement list, in either of its two forms, as `Recording.columns`."""
    if entries := _indexed(block, "measurementList"):
        listed = pd.DataFrame([{key: _text(entry, key) for key in _FIELDS} for entry in entries])
    else:
        lists = {key: pd.Series(_array(block["measurementLists"], key).ravel()) for key in _FIELDS}
        listed = pd.DataFrame(lists).fillna("")
    if len(listed) != block["dataTimeSeries"].shape[1]:
        raise ValueError(f"its measurement list has {len(listed)} entries, not one for each column")
    numbers = listed.apply(pd.to_numeric, errors="coerce")
    is_local = _array(nirs, "probe/useLocalIndex").any()
    if is_local and numbers["moduleIndex"].nunique() > 1:
        raise InputError(
            f"{file} numbers its optodes within modules (SNIRF's useLocalIndex). Save it with "
            "global numbers."
        )
    kinds = listed["dataTypeLabel"].astype(str).str.lower().mask(numbers["dataType"] == 1, LIGHT)
    if not (known := kinds.isin([LIGHT, DENSITY, *SPECIES])).any():
        code, label = np.nan_to_num(numbers.at[0, "dataType"]), listed.at[0, "dataTypeLabel"]
        held = _RAW_TYPES[int(code - 1) // 100] if 1 < code <= 500 else repr(label)
        raise InputError(
            f"{file} holds {held} (SNIRF's dataType {code:g}). Export the haemoglobin of the whole "
            "recording, as HbO and HbR, from the instrument's program."
        )
    sources, detectors = (
        _optodes(nirs, k, numbers[f"{k}Index"][known]) for k in ("source", "detector")
    )
    nominal = pd.Series(_array(nirs, "probe/wavelengths").ravel(), dtype=float)
    actual = numbers["wavelengthActual"].where(numbers["wavelengthActual"] > 0)
    columns = {
        "channel": sources[0] + "_" + detectors[0],
        "kind": kinds,
        "wavelength": actual.fillna((numbers["wavelengthIndex"] - 1).map(nominal)),
        "distance": pd.Series(np.linalg.norm(sources[1] - detectors[1], axis=1), sources[0].index),
        "unit": listed["dataUnit"].astype(str),
    }
    return pd.DataFrame(columns)[known]


def _optodes(nirs: Any, kind: str, numbers: pd.Series) -> tuple[pd.Series, np.ndarray]:
    """The names and the positions in m of these sources or detectors; NaN where there are none."""
    if not (numbers >= 1).all():
        raise ValueError(f"each {kind}Index has to be a number from 1")
    at, letter = numbers.to_numpy(int) - 1, kind[0].upper()
    names = [f"{letter}{number + 1}" for number in at]
    # Labels such as S2 win over numbers, which a writer may have given anew.
    labels = [str(np.ravel(each)[0]) for each in _array(nirs, f"probe/{kind}Labels")]
    if len({*labels}) > at.max() and all(re.fullmatch(rf"{letter}\d+", each) for each in labels):
        names = [labels[number] for number in at]
    unit = _METRES_IN.get(_text(nirs, "metaDataTags/LengthUnit").lower(), np.nan)
    for form in ("Pos3D", "Pos2D", "Pos"):
        both = [_array(nirs, f"probe/{each}{form}") for each in ("source", "detector")]
        if all(each.size for each in both) and any(np.nan_to_num(each).any() for each in both):
            places = np.atleast_2d(both[kind == "detector"])[at]
            return pd.Series(names, numbers.index), unit * places
    return pd.Series(names, numbers.index), np.full((len(at), 1), np.nan)


def _events(nirs: Any) -> Table | None:
    """The file's events. Their times are in seconds, whatever TimeUnit says."""
    file, stimuli = nirs.file.filename, _indexed(nirs, "stim")
    proper = {_text(each, "name") for each in stimuli if "/stim0" not in each.name}
    rows: list[Event] = []
    for stimulus in stimuli:
        name, data = _text(stimulus, "name"), _array(stimulus, "data", 50 * MAX_EVENTS)
        if "/stim0" in stimulus.name and name in proper:  # Homer3 adds stim1 and leaves stim01
            log.info(f"{file}: {stimulus.name} repeats the condition {name}, and is left out.")
        elif data.size:
            rows += [
                (onset, length, size, name) for onset, length, size in np.atleast_2d(data)[:, :3]
            ]
    return events_table(file, dict.fromkeys(rows)) if rows else None
