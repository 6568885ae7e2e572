"""What every reader of a recording returns, and how it is told to read."""

from __future__ import annotations

import fnmatch
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, unknown_name
from ..options.groups import FileReading, Layout
from ..support.checks import listed
from ..support.files import PathLike
from ..tables.layout import column_key
from ..tables.selection import RowFilter
from ..tables.table import Table

MAX_NUMBERS = 250_000_000  # that are read into memory at once: 2 GB
_JITTER = 0.25  # of a step; times that were rounded for printing are still even


@dataclass(frozen=True)
class Reading:
    """How the user asks for a recording to be read.

    `tr` is the interval in s of samples without times. With `tr_wins` it is that of any.
    """

    tr: float | None = None
    tr_wins: bool = True
    _: KW_ONLY
    mask: PathLike | None = None
    atlas: PathLike | None = None  # an image gives a series for each of its labels
    channels: Sequence[str] = ()
    rows: RowFilter = field(default_factory=RowFilter)
    transpose: bool = False
    axes: tuple[str, ...] = ()  # what each axis of an array is, such as ("subject", "time")
    start: float | None = None  # s; the time of the first sample of a series without times
    in_percent: bool = False  # an image holds changes in %, not raw intensities
    pairs: str | None = None  # "asl", "vaso", "vaso:PERCENT" or "none": how volumes alternate
    each_pixel: bool = False  # a movie's pixels are columns, and are not averaged

    @classmethod
    def of(cls, options: Layout, tr: float | None, start: float | None) -> Reading:
        own: dict[str, Any] = {"transpose": options.transpose, "axes": axis_names(options.axes)}
        if isinstance(options, FileReading):
            own |= {"mask": options.mask, "channels": listed(options.channel)}
            own |= {"in_percent": options.in_percent, "pairs": options.pairs}
        return cls(tr, start=start, rows=RowFilter(options.where), **own)


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Signals that share their times. `values` is [time, column], and may still be on disk.

    A missing value is NaN. A file gives `times` in s, or an `interval`, or neither; `timing` says
    where they stand.
    """

    source: str
    format: str
    values: np.ndarray
    names: list[str]
    named: bool = True  # false if the names are only positions
    times: np.ndarray | None = None
    interval: float | None = None
    start: float = 0.0
    frames: np.ndarray | None = None  # each sample's number from 0, where a file counts them
    timing: str = ""
    rows: Sequence[Any] | None = None  # each sample's row in the file
    units: Mapping[str, str] = field(default_factory=dict)
    faults: Mapping[str, InputError] = field(default_factory=dict)  # of unreadable columns
    advice: str = ""  # for the message that the times are missing or there twice
    events: Table | None = None  # the file's own
    observable: str = ""  # the model's output that the format implies, such as `bold`
    is_raw: bool = False  # intensities, which only mean something in % of their baseline
    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)  # each column's, by --axes
    facts: Mapping[str, Any] = field(default_factory=dict)  # more on what was read

    @property
    def clock(self) -> np.ndarray:
        """The times, once they are known."""
        assert self.times is not None
        return self.times

    def where(self, at: int) -> str:
        return f"index {at}" if self.rows is None else f"row {self.rows[at]}"

    def column(self, name: str) -> np.ndarray:
        if name in self.faults:
            raise self.faults[name]
        values = np.asarray(self.values[:, self.names.index(name)], float)
        if (infinite := np.abs(values) > 1e75).any():
            place = self.where(int(infinite.argmax()))
            raise InputError(f"{self.source}, {place}: the value is not finite.")
        return values

    def only(self, names: Sequence[str]) -> TimeSeries:
        positions = {name: at for at, name in enumerate(self.names)}
        chosen = [positions[name] for name in names]
        # A slice leaves a large array on disk.
        whole = chosen and chosen == list(range(chosen[0], chosen[-1] + 1))
        values = self.values[:, slice(chosen[0], chosen[-1] + 1) if whole else chosen]
        labels = {axis: [own[at] for at in chosen] for axis, own in self.labels.items()}
        return replace(self, values=values, names=list(names), labels=labels)

    def without(self, *names: str) -> TimeSeries:
        return self.only([name for name in self.names if name not in names])

    def matching(self, part: str) -> list[str]:
        """The columns that FILE:PART means: one name, or names and patterns between commas."""
        found = self._called(part)
        for word in () if found else map(str.strip, part.split(",")):
            if not (names := self._called(word) or fnmatch.filter(self.names, word)):
                raise unknown_name("column", word, self.names, self.source)
            found += names
        return list(dict.fromkeys(found))

    def _called(self, word: str) -> list[str]:
        if word in self.names or set(word) & set("*?"):
            return [word] if word in self.names else []
        return [name for name in self.names if column_key(name) == column_key(word)]


def axis_names(axes: str | Sequence[str] | None) -> tuple[str, ...]:
    """'subject,time' or a list of names, for `Reading.axes`."""
    words = axes.split(",") if isinstance(axes, str) else axes or ()
    return tuple(word.strip() for word in words)


def real_numbers(values: Any, source: str) -> np.ndarray:
    """The values as floats. A masked value becomes NaN, and a time difference seconds."""
    try:
        array = np.asarray(values)
        if array.dtype.kind == "m":
            return array / np.timedelta64(1, "s")
        if array.dtype.kind not in "cM":
            return np.ma.filled(np.ma.array(values, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{source} must be real numbers, with times in seconds.")


def uneven_steps(times: np.ndarray) -> np.ndarray:
    """For each step between rising times, whether it departs from the usual one."""
    steps = np.diff(times)
    return np.abs(steps - np.median(steps)) > _JITTER * np.median(steps)


def file_and_part(given: PathLike) -> tuple[Path, str]:
    """Split FILE:PART at the colon that leaves an existing file; both may contain colons."""
    text = os.fspath(given)
    for end in [len(text), *(at for at in reversed(range(len(text))) if text[at] == ":")]:
        name = os.path.expanduser(text[:end])  # noqa: PTH111 (Path raises for an unknown ~user)
        workbook = name.rpartition("#")[0]
        if name == "boxcar" or Path(name).is_file() or Path(workbook).is_file():
            return Path(name), text[end + 1 :]
    return Path(text), ""


def imaging_library(name: str, file: PathLike) -> Any:
    """A library of the extra `imaging`."""
    try:
        return import_module(name)
    except ImportError:
        raise InputError(
            f"{file} can only be read with {name}, which is not installed. Install it with: "
            "pip install '.[imaging]', in a clone"
        ) from None


@contextmanager
def unreadable_as(format: str, file: PathLike) -> Iterator[None]:
    """Turn what a library raises on a damaged file, which may be anything, into an InputError."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{file} cannot be read as {format}; is it cut short? ({one_line(error)})"
        ) from None


def one_line(error: BaseException) -> str:
    """A library's message, fit to stand inside one of ours."""
    return " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
