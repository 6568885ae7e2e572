"""The folder that `design` writes. docs/design.md lists its files."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...errors import InputError
from ...support.files import PathLike
from ...support.records import Format, Record, read_arrays
from ...support.results import Result
from ...support.store import Arrays, Folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DESIGN = Folder(
    "design", Format(1, ("finished", "fingerprint"), remedy="run it again into another folder")
)
TABLE, PICTURE, CURVES = "designs.tsv", "design.png", "curves.npz"
_SHOWN = 8


@dataclass(frozen=True, eq=False)
class Designs(Result):
    """Experiments that could come next, the best first, and the subjects that a study needs."""

    folder: Path
    record: Record = field(repr=False)

    @property
    def designs(self) -> pd.DataFrame:
        return pd.DataFrame(self.record["designs"]).infer_objects()

    @property
    def subjects(self) -> pd.DataFrame:
        """For each feature and parameter, the number `n`; empty without `power`."""
        table = pd.DataFrame(self.record["subjects"])
        return table.astype(dict.fromkeys({"n", "textbook_n"} & {*table}, float))

    @property
    def verdict(self) -> str:
        return str(self.record["verdict"])

    @cached_property
    def curves(self) -> Arrays:
        """Of each of the record's `panels`, by its number: `times`, `noise` and `values_RIVAL`."""
        return read_arrays(self.folder / CURVES)

    def summary(self) -> dict[str, Any]:
        keys = "verdict goal budget power rivals widths_now left_out designs subjects notes"
        own = {key: self.record[key] for key in keys.split()}
        return {"folder": self.folder, **own, "picture": self.folder / PICTURE}

    def plot(self) -> Figure:
        """What the rivals predict under the best design, and under the old one."""
        from ...plotting.designs import draw_designs

        return draw_designs(self)

    def describe(self) -> str:
        def shown(table: pd.DataFrame) -> str:
            table = table.dropna(axis=1, how="all").map(
                lambda cell: "-" if pd.isna(cell) or cell == "" else cell
            )
            return str(table.to_string(index=False, float_format="{:.3g}".format))

        lines = [self.verdict, "", *self.record["notes"]]
        if len(table := self.designs):
            lines += ["", shown(table[(table.index < _SHOWN) | (table["design"] == "repeat")])]
        if len(table := self.subjects):
            title = (
                f"Subjects for a power of {self.record['power']:g}; - if no number is sure to do:"
            )
            lines += [
                "",
                title,
                shown(table.astype({"n": "Int64", "textbook_n": "Int64"}).astype(object)),
            ]
        return "\n".join([*lines, "", f"The tables and {PICTURE} are in {self.folder}."])


def open_design(folder: PathLike) -> Designs:
    """A result that `design` has written."""
    record = DESIGN.read(Path(folder))
    if not record["finished"]:
        raise InputError(f"{folder} has no result yet. Repeat its `nvc design` command to resume.")
    return Designs(Path(folder), record)
