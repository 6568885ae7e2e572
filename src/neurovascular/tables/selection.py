"""Choosing rows by the value of a column, as `--where` does."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from ..errors import InputError, unknown_name
from ..support.progress import log
from .names import name_key
from .table import Table

Where = Mapping[str, Any] | Iterable[str] | str | None
_MOST_LABELS = 12  # a column with more different cells is no grouping


class RowFilter:
    """{column: a value or several}, or words COLUMN=VALUE. It acts on tables with the column."""

    def __init__(self, where: Where = None) -> None:
        self.wanted: dict[str, list[str]] = {}
        self._used: set[str] = set()
        self._offered: dict[str, None] = {}
        if isinstance(where, Mapping):
            for column, given in where.items():
                several = isinstance(given, Iterable) and not isinstance(given, str)
                self.wanted[column] = list(map(str, given if several else [given]))
            return
        for word in [where] if isinstance(where, str) else where or ():
            column, mark, value = (part.strip() for part in word.partition("="))
            if not (column and mark):
                raise InputError(f"--where {word}: write COLUMN=VALUE.")
            self.wanted.setdefault(column, []).append(value)

    def columns_in(self, table: Table) -> dict[str, str]:
        """{the table's column: its name here}."""
        self._offered |= dict.fromkeys(table.columns)
        return {column: name for name in self.wanted if (column := table.find(name))}

    def __call__(self, table: Table) -> Table:
        cells = table.cells
        for column, name in self.columns_in(table).items():
            self._used.add(name)
            keys = {cell: name_key(cell) for cell in cells[column].unique()}
            wanted = set()
            for given in self.wanted[name]:
                for value in [given] if name_key(given) in keys.values() else given.split(","):
                    if (key := name_key(value.strip())) not in keys.values():
                        raise unknown_name(column, value, keys, table.source)
                    wanted.add(key)
            cells = cells[cells[column].map(keys).isin(wanted)]
        if len(cells) == len(table.cells):
            return table
        log.info(f"{table.source}: kept {len(cells)} of {len(table.cells)} rows.")
        return replace(table, cells=cells)

    def require_used(self) -> None:
        for name in self.wanted.keys() - self._used:
            raise unknown_name("column", name, self._offered, "--where")


def groupings(table: Table, columns: Iterable[str]) -> list[str]:
    """The columns that sort the rows into a few groups."""
    most = min(_MOST_LABELS, len(table.cells) - 1)
    return [column for column in columns if 1 < table.cells[column].nunique() <= most]


def how_to_choose(table: Table, column: str) -> str:
    values = [cell for cell in table.cells[column].unique() if cell]
    example = f"{column}={values[0]}"
    return f"--where {example if example.replace('=', '_').isidentifier() else repr(example)}"


def what_tells_apart(table: Table, keys: pd.DataFrame, columns: Iterable[str]) -> str:
    """Advice on rows with equal `keys`, if one of the columns tells them apart; otherwise ''.

    The index of `keys` has the rows' numbers.
    """
    counts = {column: table.cells[column].nunique() for column in columns}
    for column in sorted(counts, key=counts.__getitem__):
        labels = table.cells[column].loc[keys.index].to_numpy()
        if 2 * counts[column] <= len(table.cells) and not keys.assign(_=labels).duplicated().any():
            values = ", ".join(table.cells[column].unique()[:_MOST_LABELS])
            return (
                f"The column {column!r} ({values}) tells these rows apart; choose one, as with "
                f"{how_to_choose(table, column)}."
            )
    return ""
