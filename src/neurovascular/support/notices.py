"""Silencing or keeping what is said while files are read."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ..errors import NvcWarning
from .progress import log


def warn(*messages: str) -> None:
    """Tell the user of whatever may make a result wrong."""
    for message in messages:
        warnings.warn(message, NvcWarning, stacklevel=3)


@contextmanager
def quietly() -> Iterator[None]:
    """For a first look at a file, whose proper reading will say it all."""
    was_disabled, log.disabled = log.disabled, True
    try:
        with warnings.catch_warnings(action="ignore", category=NvcWarning):
            yield
    finally:
        log.disabled = was_disabled


class Messages(NamedTuple):
    notes: list[str]
    warnings: list[str]


@contextmanager
def kept() -> Iterator[Messages]:
    """Collect the block's notices and warnings, each once. They are still given as usual."""
    said, level, shown = Messages([], []), log.level, log.isEnabledFor(logging.INFO)

    def keep(record: logging.LogRecord) -> bool:
        if is_new := record.getMessage() not in said.notes:
            said.notes.append(record.getMessage())
        return shown and is_new

    caught: list[warnings.WarningMessage] = []
    log.setLevel(logging.INFO)
    log.addFilter(keep)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", NvcWarning)
            yield said
    finally:
        log.removeFilter(keep)
        log.setLevel(level)
        for text, each in {str(each.message): each for each in caught}.items():
            if issubclass(each.category, NvcWarning):
                said.warnings.append(text)
            warnings.warn(each.message, each.category, stacklevel=4)
