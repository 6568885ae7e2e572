"""Resumable work: a lock on its folder, and calls whose results are kept in it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from filelock import FileLock, Timeout

from ..errors import InputError
from .deadline import NEVER, Deadline
from .files import digest
from .progress import ProgressBar
from .records import read_arrays, write_arrays
from .workers import Workers

K = TypeVar("K")
Arrays = dict[str, np.ndarray]
Work = Callable[..., Arrays | None]


class OutOfTime(Exception):
    """The deadline passed before all calls were made. Those that were are kept."""


@contextmanager
def locked(path: Path, refusal: str) -> Iterator[None]:
    """Hold the lock file at `path`, or raise the `refusal` if another process has it."""
    lock = FileLock(path)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(refusal) from None
    try:
        yield
    finally:
        lock.release()


def remove_partial_files(folder: Path) -> None:
    """Remove what a killed process left unfinished. The caller must hold the folder's lock."""
    for leftover in folder.rglob(".partial-*.*"):
        leftover.unlink()


@dataclass(frozen=True)
class Store:
    """Makes calls on the `pool`. With a `folder`, one that was made before is not made again."""

    pool: Workers
    folder: Path | None = None
    deadline: Deadline = NEVER

    def map(self, step: str, function: Work, calls: Mapping[K, tuple[Any, ...]]) -> dict[K, Arrays]:
        """The results of all `calls`. Raises OutOfTime if the deadline passes first."""
        if len(found := self.finished(step, function, calls)) < len(calls):
            raise OutOfTime
        return found

    def finished(
        self, step: str, function: Work, calls: Mapping[K, tuple[Any, ...]]
    ) -> dict[K, Arrays]:
        """The results that there is time for, in the order of `calls`.

        A `step` and a key's text name one call. One that the deadline cuts short returns None.
        """
        paths = self._paths(step, calls)
        found = {key: read_arrays(path) for key, path in paths.items() if path.exists()}
        waiting = {key: arguments for key, arguments in calls.items() if key not in found}
        with ProgressBar(step, total=len(calls)) as bar:
            bar.update(len(found))
            for key, arrays in self.pool.run(function, waiting, self.deadline):
                if arrays is not None:
                    found[key] = arrays
                    if paths:
                        write_arrays(paths[key], arrays)
                    bar.update()
        return {key: found[key] for key in calls if key in found}

    def keep_only(self, step: str, keys: Iterable[Any]) -> None:
        """Delete the results of all other calls."""
        stored = {*self.folder.glob("*.npz")} if self.folder else set()
        for stale in stored - {*self._paths(step, keys).values()}:
            stale.unlink()

    def _paths(self, step: str, keys: Iterable[K]) -> dict[K, Path]:
        folder = self.folder
        return {key: folder / f"{digest(step, str(key))}.npz" for key in keys} if folder else {}
