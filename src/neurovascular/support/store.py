"""A folder of resumable work: its lock and record, and calls whose results are kept in it."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from filelock import FileLock, Timeout

from .. import __version__
from ..errors import InputError
from .deadline import NEVER, Deadline
from .files import atomic_folder, digest, write_json
from .progress import progress_bar
from .records import Format, Record, read_arrays, write_arrays
from .workers import Workers

K = TypeVar("K")
Arrays = dict[str, np.ndarray]
Work = Callable[..., Arrays | None]
PIECES = "pieces"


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
class Folder:
    """A kind of result, such as a map. Its record is the file `name`.json."""

    name: str
    format: Format

    def record_in(self, folder: Path) -> Path:
        return folder / f"{self.name}.json"

    def require_free(self, folder: Path) -> None:
        """Refuse a folder that holds something else; to be called before long work."""
        is_taken = folder.is_file() or (folder.is_dir() and any(folder.iterdir()))
        if is_taken and not self.record_in(folder).exists():
            raise InputError(
                f"{folder} already exists and is not a {self.name}; choose another name."
            )

    def read(self, folder: Path) -> Record:
        if not self.record_in(folder).is_file():
            raise InputError(
                f"{folder} is not the folder of a {self.name}: it has no {self.name}.json."
            )
        return self.format.read(self.record_in(folder))

    def give_up(self, folder: Path) -> None:
        """Remove unfinished work, and the folder unless something else was put into it."""
        shutil.rmtree(folder / PIECES, ignore_errors=True)
        with suppress(OSError):
            for path in (self.record_in(folder), folder / f".{self.name}.lock"):
                path.unlink()
            folder.rmdir()

    @contextmanager
    def writing(
        self, folder: Path, fingerprint: str, fill: Callable[[Path], object] | None = None
    ) -> Iterator[Record]:
        """The record of a new result, or of the same one that is there; no one else writes to it.

        `fill` writes what a new folder has from the start.
        """
        if not self.record_in(folder).exists():
            record = {"format": self.format.current, "version": __version__, "finished": False}
            with atomic_folder(folder) as partial:
                if fill is not None:
                    fill(partial)
                write_json(self.record_in(partial), record | {"fingerprint": fingerprint})
        with locked(
            folder / f".{self.name}.lock", f"Another {self.name} is being written to {folder}."
        ):
            if (record := self.read(folder))["fingerprint"] != fingerprint:
                raise InputError(
                    f"{folder} holds a {self.name} of other data or with other options. Repeat "
                    f"that {self.name}'s command to resume it, or choose another folder."
                )
            remove_partial_files(folder)
            yield record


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
        with progress_bar(step, total=len(calls)) as bar:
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
