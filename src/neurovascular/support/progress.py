"""Notices and progress: on standard error, and to a program that watches or cancels the work."""

from __future__ import annotations

import logging
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sized
from contextvars import ContextVar
from typing import Any, NamedTuple

from ..errors import CancelledError

log = logging.getLogger("neurovascular")
if not log.handlers:
    # Long steps must not look like a hang in a notebook either. Set the level to silence them.
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    log.propagate = False

_JOBS: ContextVar[tuple[Job, ...]] = ContextVar("jobs", default=())


class Progress(NamedTuple):
    """How far a step, such as "fit" or "sampling", has come. `total` is None if it is not known."""

    step: str
    done: float
    total: float | None
    note: str = ""


class Job:
    """Watches the calls that are made inside `with job:`, and lets any thread cancel them.

    `on_progress` is called with a `Progress`, in the thread that does the work. After `cancel`,
    the running call raises `CancelledError`. What it had finished is kept, as after Ctrl-C.

    >>> with Job(print) as job:
    ...     fit("sten2023_drew", out="drew")
    """

    def __init__(self, on_progress: Callable[[Progress], object] | None = None) -> None:
        self.on_progress = on_progress
        self._cancelled = threading.Event()

    def cancel(self) -> None:
        self._cancelled.set()

    @property
    def cancelled(self) -> bool:
        return self._cancelled.is_set()

    def __enter__(self) -> Job:
        _JOBS.set((*_JOBS.get(), self))
        return self

    def __exit__(self, *_: object) -> None:
        _JOBS.set(_JOBS.get()[:-1])


def is_cancelled() -> bool:
    return any(job.cancelled for job in _JOBS.get())


def stop_if_cancelled() -> None:
    if is_cancelled():
        raise CancelledError("cancelled. Finished work is kept, and the same call continues it.")


def tell_jobs(progress: Progress) -> None:
    """Pass this on to whoever watches. It is also where cancelled work stops."""
    for job in _JOBS.get():
        if job.on_progress is not None:
            job.on_progress(progress)
    stop_if_cancelled()


class ProgressBar:
    """A bar that appears after two seconds and stays sparse in log files. Either iterate over it,
    or call `update` inside a `with` block.
    """

    def __init__(self, label: str, items: Iterable[Any] = (), total: float | None = None) -> None:
        if total is None and isinstance(items, Sized):
            total = len(items) or None
        self._items, self._progress = items, Progress(label, 0, total)

    def __enter__(self) -> ProgressBar:
        from tqdm import tqdm

        tell_jobs(self._progress)
        self._bar = tqdm(
            desc=self._progress.step,
            total=self._progress.total,
            delay=2,
            mininterval=0.2 if sys.stderr.isatty() else 15,
            maxinterval=60,
            disable=not log.isEnabledFor(logging.INFO),
        )
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()

    def __iter__(self) -> Iterator[Any]:
        with self:
            for item in self._items:
                yield item
                self.update()

    def update(self, amount: float = 1, note: str = "") -> None:
        self._progress = self._progress._replace(done=self._progress.done + amount, note=note)
        self._bar.set_postfix_str(note, refresh=False)
        self._bar.update(amount)
        tell_jobs(self._progress)
