"""Writing files so that a reader sees either the old one or the whole new one."""

from __future__ import annotations

import errno
import hashlib
import json
import math
import os
import re
import shutil
import signal
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import platformdirs

from ..errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]

# A number, perhaps followed by more numbers and ids, as in PEtab's -1;0.5. It can call nothing.
_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?|nan)"
_NUMBER_AND_LIST = re.compile(rf"{_NUMBER}(?: *; *(?:{_NUMBER}|\w+))*", re.ASCII | re.IGNORECASE)


def cache_dir() -> Path:
    """Where compiled solvers, and by default the recordings, are kept."""
    if override := os.environ.get("NVC_CACHE_DIR"):
        return Path(override).expanduser().resolve()
    return platformdirs.user_cache_path("neurovascular", appauthor=False)


class WriteError(OSError):
    """A result could not be written to `filename`. The message says what to do about it."""

    def __str__(self) -> str:
        return str(self.strerror)


@contextmanager
def writing(target: Path, partial: Path | None = None) -> Iterator[None]:
    """Explain a full or read-only disk by the name of `target`, which `partial` stands in for."""
    try:
        yield
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        named = Path(error.filename) if isinstance(error.filename, str) else None
        own = partial or target
        is_own = is_full if named is None else named.is_relative_to(own) or named in own.parents
        if not is_own or not (is_full or error.errno in (errno.EROFS, errno.EACCES)):
            raise
        if is_full:
            message = (
                f"there is no space left in {target.parent}, so {target.name} was not written. "
                "Make room and repeat the command: what was finished is kept, and a fit, profile, "
                "sample or map resumes from there."
            )
        else:
            message = f"{target.parent} is read-only, so {target.name} has to go somewhere else."
        raise WriteError(error.errno, message, str(target)) from None


def _remove(*paths: Path) -> None:
    for path in paths:
        shutil.rmtree(path, ignore_errors=True)
        with suppress(OSError):
            path.unlink()


@contextmanager
def _removed_afterwards(*paths: Path) -> Iterator[None]:
    """Also on SIGTERM, which otherwise ends Python without running any `finally`."""
    owner, outer = os.getpid(), signal.getsignal(signal.SIGTERM)

    def terminate(number: int, frame: Any) -> None:
        if os.getpid() == owner:  # a forked worker inherits the handler
            _remove(*paths)
        signal.signal(number, outer)
        signal.raise_signal(number)

    # A program's own handler decides for itself whether the work goes on.
    is_fatal = outer == signal.SIG_DFL or getattr(outer, "__code__", None) is terminate.__code__
    handles = is_fatal and threading.current_thread() is threading.main_thread()
    if handles:
        signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        _remove(*paths)
        if handles:
            signal.signal(signal.SIGTERM, outer)


def partial_beside(path: Path) -> Path:
    # The suffix is kept because writers choose the format by it.
    return path.with_name(f".partial-{uuid.uuid4().hex[:8]}-{path.name}")


def _lock_of(partial: Path) -> Path:
    return partial.with_name(f"{partial.name}.lock")


def _remove_abandoned(parent: Path) -> None:
    """Unfinished folders whose process was killed, by which the system released their locks."""
    from filelock import FileLock

    for partial in parent.glob(".partial-????????-*"):
        if partial.is_dir() and _lock_of(partial).is_file():
            with suppress(OSError), FileLock(_lock_of(partial), timeout=0):
                _remove(partial, _lock_of(partial))


@contextmanager
def atomic_file(path: PathLike) -> Iterator[Path]:
    """Yield a path to write to; it replaces `path` only if the block succeeds."""
    target = Path(path).resolve()
    if target.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file.")
    if target.exists() and not target.is_file():  # /dev/null, a pipe: never replace those
        with writing(target):
            yield target
        return
    partial = partial_beside(target)
    with writing(target, partial), _removed_afterwards(partial):
        target.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(target)


@contextmanager
def atomic_folder(path: PathLike) -> Iterator[Path]:
    """Yield a folder to fill; it becomes `path`, which must be absent or empty, on success.

    What SIGKILL leaves behind is removed when the next folder is made beside it.
    """
    from filelock import FileLock

    target = Path(path).resolve()
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{path} already exists and is not an empty folder; choose another name.")
    partial = partial_beside(target)
    lock = FileLock(_lock_of(partial))
    _remove_abandoned(target.parent)
    with writing(target, partial), _removed_afterwards(partial, _lock_of(partial)):
        with writing(target, _lock_of(partial)):
            target.parent.mkdir(parents=True, exist_ok=True)
            _lock_of(partial).touch()
        with lock:
            partial.mkdir()
            yield partial
            if target.exists():  # it may be someone's working directory, so it has to stay
                for entry in partial.iterdir():
                    entry.rename(target / entry.name)
            else:
                partial.rename(target)


def write_text(path: PathLike, text: str) -> None:
    with atomic_file(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def to_json_types(value: Any) -> Any:
    """`value` in JSON's own types. Numbers that are not finite become None."""
    if hasattr(value, "to_dict") and hasattr(value, "columns"):
        return to_json_types(value.to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): to_json_types(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return to_json_types(value.tolist())
    if isinstance(value, list | tuple):
        return [to_json_types(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def write_json(path: PathLike, value: Any) -> None:
    write_text(path, json.dumps(to_json_types(value), indent=1) + "\n")


def _as_text(cell: Any) -> Any:
    """Keep a spreadsheet from running a text cell as a formula."""
    if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")):
        return cell if _NUMBER_AND_LIST.fullmatch(cell) else "'" + cell
    return cell


def write_table(path: PathLike, table: pd.DataFrame) -> None:
    """Write a table of results without its index: commas for .csv, otherwise tabs."""
    safe = table.rename(columns=_as_text)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map(_as_text)
    separator = "," if Path(path).suffix.lower() == ".csv" else "\t"
    with atomic_file(path) as partial:
        safe.to_csv(partial, sep=separator, index=False, lineterminator="\n")


def digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:16]


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")
