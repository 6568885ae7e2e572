"""The folder that `deconvolve` writes. docs/deconvolution.md lists its files."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...support.files import PathLike
from ..stored import Stored

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Deconvolution(Stored):
    """The input over time, with its 95 % band. With several series, each table has `region`."""

    NAME, PICTURE = "deconvolution", "input.png"

    def _table(self, name: str) -> pd.DataFrame:
        table = self._read_table(name, self.record["rows"][name], "region experiment observable")
        if "region" in table:  # the table's own names are made safe for spreadsheets
            table["region"] = np.array(self.record["regions"], object)[
                table["region"].factorize()[0]
            ]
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
        keys = "model kind resolution notes warnings understood"
        return self._summary(keys) | {"series": self.series}

    def plot(self) -> Figure:
        """The data with the fit, and the input over any known stimulus."""
        from ...plotting.inputs import draw_input

        return draw_input(self)

    def describe(self) -> str:
        table = self.series.head(30).to_string(index=False, float_format="{:.3g}".format)
        files = f"input.tsv and {self.PICTURE} are in {self.folder}."
        return "\n".join([*self.record["notes"], "", table, "", files])


def open_deconvolution(folder: PathLike) -> Deconvolution:
    """A result that `deconvolve` has written."""
    return Deconvolution.open(folder)
