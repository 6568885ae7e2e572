"""EDF, EDF+ and BDF recordings, read by edfio."""

from __future__ import annotations

import math
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..support.notices import warn
from .axes import MAX_ARRAY
from .sampled import TimeSeries, unreadable_as
from .timing_files import events_table

_SLOWEST_RESPONSE = 0.01  # Hz; a high-pass filter above this changes a vascular response
_HIGH_PASS = re.compile(r"HP:?\s*(\d*\.?\d+)\s*Hz", re.IGNORECASE)


def _open(file: Path) -> Any:
    import edfio

    read = edfio.read_bdf if file.suffix.lower() == ".bdf" else edfio.read_edf
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*(Incomplete data record|header indicates [0-9])")
        warnings.filterwarnings("ignore", ".*header indicates -1")  # the recorder did not count
        return read(file, header_encoding="latin-1")


def edf_labels(file: Path) -> list[str]:
    with unreadable_as("EDF", file):
        return list(_open(file).labels)


def read_edf(file: Path, part: str) -> TimeSeries:
    """The signals that `part` names, in their physical unit. The annotations are the events."""
    with unreadable_as("EDF", file):
        recording = _open(file)
        if not recording.is_continuous:
            raise InputError(f"{file} is EDF+D, with gaps. Export each part as continuous EDF+.")
        labels = list(recording.labels)
        series = TimeSeries(str(file), "EDF", np.empty((0, len(labels))), labels)
        names = series.matching(part) if part else labels
        signals = [recording.get_signal(name) for name in names]
        if len({signal.sampling_frequency for signal in signals}) != 1:
            raise InputError(
                f"{file}: choose EDF signals of one sampling rate with FILE:NAME. It has "
                f"{', '.join(labels[:25]) or 'none'}."
            )
        if recording.num_data_records * signals[0].samples_per_data_record * len(names) > MAX_ARRAY:
            raise InputError(f"{file}: these EDF signals have more than {MAX_ARRAY:,} samples.")
        marks = [(a.onset, a.duration or math.nan, 1, a.text) for a in recording.annotations]
        return replace(
            series,
            source=f"{file}:{part}" if part else str(file),
            values=np.column_stack([_physical(signal, file) for signal in signals]),
            names=names,
            interval=1 / signals[0].sampling_frequency,
            timing="its header",
            units={signal.label: signal.physical_dimension for signal in signals},
            events=events_table(f"the annotations of {file}", marks) if marks else None,
        )


def _physical(signal: Any, file: Path) -> np.ndarray:
    where = f"{file}:{signal.label}"
    if signal.digital_min == signal.digital_max or signal.physical_min == signal.physical_max:
        raise InputError(f"{where} is not calibrated: EDF's minimum equals its maximum.")
    if signal.physical_dimension == "Filtered":
        raise InputError(f"{where} is stored by EDF's logarithmic transform. Export it linearly.")
    if (cutoff := _HIGH_PASS.search(signal.prefiltering)) and float(cutoff[1]) > _SLOWEST_RESPONSE:
        warn(f"{where} was high-pass filtered at {cutoff[1]} Hz, which distorts slow responses.")
    return np.asarray(signal.data)
