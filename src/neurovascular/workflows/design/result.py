"""The folder that `design` writes. docs/design.md lists its files."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from ...support.files import PathLike
from ..stored import Stored

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN = 8


class Designs(Stored):
    """Experiments that could come next, the best first, and the subjects that a study needs.

    `curves` has `times`, `noise` and `values_RIVAL` of each of the record's `panels`, by number.
    """

    NAME, PICTURE = "design", "design.png"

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

    def summary(self) -> dict[str, Any]:
        keys = "verdict goal budget power rivals widths_now left_out designs subjects notes"
        return self._summary(keys)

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
        return "\n".join([*lines, "", f"The tables and {self.PICTURE} are in {self.folder}."])


def open_design(folder: PathLike) -> Designs:
    """A result that `design` has written."""
    return Designs.open(folder)
