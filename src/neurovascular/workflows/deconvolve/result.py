"""The folder that `deconvolve` writes. docs/deconvolution.md lists its files."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...errors import InputError
from ...support.files import PathLike
from ...support.records import Format, Record, damaged
from ...support.results import Result
from ...support.store import Folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DECONVOLUTION = Folder(
    "deconvolution",
    Format(1, ("finished", "fingerprint"), remedy="run it again into another folder"),
)
PICTURE = "input.png"
_TEXTS = ("region", "experiment", "observable")


@dataclass(frozen=True, eq=False)
class Deconvolution(Result):
    """The input over time, with its 95 % band. With several series, each table has `region`."""

    folder: Path
    record: Record = field(repr=False)

    def _table(self, name: str) -> pd.DataFrame:
        path, names = self.folder / f"{name}.tsv", self.record["regions"]
        try:
            texts = dict.fromkeys(_TEXTS, str)  # a column of the data may be called NA, or 01
            table = pd.read_csv(path, sep="\t", dtype=texts, keep_default_na=False, na_values=[""])
            if len(table) != self.record["rows"][name]:
                raise ValueError("it lacks rows")
        except (OSError, ValueError) as error:
            raise damaged(path, error, DECONVOLUTION.format.remedy) from None
        if "region" in table:  # the table's own names are made safe for spreadsheets
            table["region"] = pd.Series(names)[pd.factorize(table["region"])[0]].to_numpy()
        return table

    @cached_property
    def input(self) -> pd.DataFrame:
        """`experiment`, `time`, `input`, `lower` and `upper`."""
        return self._table("input")

    @cached_property
    def fit(self) -> pd.DataFrame:
        """`data` and `model` of each `observable`, both less drift and confounds."""
        return self._table("fit")

    @cached_property
    def series(self) -> pd.DataFrame:
        """For each series: `resolution` in s, `r2`, and the sizes and times of input and noise."""
        return self._table("series")

    def summary(self) -> dict[str, Any]:
        keys = ("model", "kind", "resolution", "notes", "warnings", "understood")
        own = {"folder": self.folder, "series": self.series, "picture": self.folder / PICTURE}
        return own | {key: self.record[key] for key in keys}

    def plot(self) -> Figure:
        """The data with the fit, and the input over any known stimulus."""
        from ...plotting.inputs import draw_input

        return draw_input(self)

    def describe(self) -> str:
        table = self.series.head(30).to_string(index=False, float_format="{:.3g}".format)
        files = f"input.tsv and {PICTURE} are in {self.folder}."
        return "\n".join([*self.record["notes"], "", table, "", files])


def open_deconvolution(folder: PathLike) -> Deconvolution:
    """A result that `deconvolve` has written."""
    record = DECONVOLUTION.read(Path(folder))
    if not record["finished"]:
        raise InputError(f"{folder} has no result yet. Repeat its command to resume.")
    return Deconvolution(Path(folder), record)
