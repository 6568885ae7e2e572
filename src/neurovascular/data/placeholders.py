"""{name} in FILE:PART: the files and variables that it matches, and what each name stands for."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..errors import InputError
from ..support.files import PathLike
from ..tables.names import name_key
from ..tables.selection import RowFilter
from ..tables.table import Table
from .axes import name_and_index
from .sampled import file_and_part
from .timeseries import names_in

_PLACEHOLDER = re.compile(r"\{([A-Za-z]\w*)\}", re.ASCII)


class Match(NamedTuple):
    given: str  # FILE or FILE:PART
    levels: dict[str, str]  # by placeholder


def has_placeholders(given: PathLike) -> bool:
    """Braces in the name of a file that exists are only braces."""
    file, part = file_and_part(given)
    return bool(_PLACEHOLDER.search(part if file.is_file() else os.fspath(given)))


def filled(given: PathLike, levels: Mapping[str, str]) -> str:
    """The name with a level in place of each placeholder that has one."""
    return _PLACEHOLDER.sub(lambda found: levels.get(found[1], found[0]), os.fspath(given))


def matches(given: PathLike, rows: RowFilter) -> list[Match]:
    """What `given` matches, in alphabetical order or that of the values which `rows` asks for.

    A placeholder stands for one or more characters other than /. So does *, which names nothing.
    """
    if not has_placeholders(given):
        return [Match(os.fspath(given), {})]
    text = os.path.expanduser(given)  # noqa: PTH111 (Path raises for an unknown ~user)
    for end in [len(text), *(at for at in reversed(range(len(text))) if text[at] == ":")]:
        wildcards = "*".join(map(glob.escape, _PLACEHOLDER.sub("*", text[:end]).split("*")))
        paths = [path for path in glob.glob(wildcards) if Path(path).is_file()]  # noqa: PTH207
        if files := _matching(text[:end], (path.replace(os.sep, "/") for path in paths)):
            break
    else:
        raise InputError(f"{given}: no file matches this pattern.")
    found = [each for file in files for each in _parts(file, text[end + 1 :])]
    cells = pd.DataFrame([each.levels for each in found], dtype=object)
    table = Table(f"the matches of {given}", cells, {})
    kept = list(rows(table).cells.index)
    for column, name in reversed(rows.columns_in(table).items()):
        order = [name_key(word.strip()) for value in rows.wanted[name] for word in value.split(",")]
        ranks = {key: rank for rank, key in enumerate(order)}
        kept.sort(key=cells[column].map(name_key).map(ranks).fillna(0).__getitem__)
    return [found[at] for at in kept]


def _parts(file: Match, part: str) -> list[Match]:
    name, index = name_and_index(part := filled(part, file.levels))
    if not _PLACEHOLDER.search(name):
        return [Match(f"{file.given}:{part}" if part else file.given, file.levels)]
    names = [each.removesuffix("/data").lstrip("/") or each for each in names_in(file.given)]
    found = _matching(name.lstrip("/"), names) or _matching(name.replace(".", "/"), names)
    if not found:
        raise InputError(f"{file.given} has nothing like {name}. It has {', '.join(names[:25])}.")
    return [
        Match(f"{file.given}:{each.given}" + f"[{index}]" * bool(index), file.levels | each.levels)
        for each in found
    ]


def _matching(pattern: str, names: Iterable[str]) -> list[Match]:
    expression, seen = "", set()
    for at, piece in enumerate(_PLACEHOLDER.split(pattern.replace(os.sep, "/"))):
        if at % 2 == 0:
            expression += "[^/]*".join(map(re.escape, piece.split("*")))
        else:
            expression += f"(?P={piece})" if piece in seen else f"(?P<{piece}>[^/]+)"
            seen.add(piece)
    found = []
    for name in sorted(names, key=_in_natural_order):
        if longest := re.fullmatch(expression, name):
            shortest = re.fullmatch(expression.replace("[^/]+)", "[^/]+?)"), name)
            if shortest and shortest.groupdict() != longest.groupdict():
                raise InputError(
                    f"{name} fits {pattern} in two ways: {shortest.groupdict()} and "
                    f"{longest.groupdict()}. Write out more of the name, or rename the file."
                )
            found.append(Match(name, longest.groupdict()))
    return found


def _in_natural_order(name: str) -> list[str]:
    """rat2 comes before rat10."""
    return [piece.zfill(20) if piece.isdigit() else piece for piece in re.split(r"(\d+)", name)]
