"""A table of files: a row for each recording, with its events, its subject and its factors."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from ...data.factors import in_one_spelling
from ...errors import InputError
from ...support.checks import first
from ...support.files import PathLike
from ...tables.layout import column_key
from ...tables.reader import read_table
from .sources import Request

_FILES = {
    "data": ("data", "file"),
    "protocols": ("protocols", "events"),
    "drive": ("drive",),
    "confounds": ("confounds",),
}
_ROLES = ("subject", "trial", "experiment", "observable")


def with_file_table(request: Request, path: PathLike | None) -> Request:
    """The request with the table's files, whose paths begin at the table's own folder."""
    if path is None:
        return request
    if request.data:
        raise InputError("Give only one of --files, --data and --bids.")
    table = read_table(path, _FILES["data"])
    table.require(*_FILES["data"])
    if table.cells.empty:
        raise InputError(f"{table.source} lists no file.")
    cells = table.cells.loc[:, (table.cells != "").any()]
    for column in cells:
        if (row := first(cells.index[cells[column] == ""])) is not None:
            raise table.error(row, "the cell is empty, but other rows have one.", column)
    stated = {}
    for option, names in _FILES.items():
        if (column := table.find(*names)) in cells:
            if getattr(request, option):
                raise InputError(f"{table.source} has a column {column}, so leave out --{option}.")
            stated[option] = [
                os.path.normpath(Path(path).parent / Path(cell).expanduser())
                for cell in cells.pop(column)
            ]
    if "data" not in stated:
        raise InputError(f"{table.source} lists no file.")
    if (column := table.find("name")) in cells:
        if (row := first(cells.index[cells[column].map(column_key).duplicated()])) is not None:
            raise table.error(row, "an earlier row has this name.", column)
        stated["names"] = [*cells.pop(column)]
    cells = cells.assign(**{column: in_one_spelling(table, column) for column in cells})
    cells = cells.rename(columns=lambda c: column_key(c) if column_key(c) in _ROLES else c)
    levels = cells.to_dict("records") if len(cells.columns) else ()
    return replace(request, **stated, levels=levels)  # type: ignore[arg-type]
