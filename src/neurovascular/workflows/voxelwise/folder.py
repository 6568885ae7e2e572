"""A map's folder. docs/maps.md lists its files."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...data.imaging.regions import Parcels
from ...data.sampled import imaging_library
from ...errors import InputError, unknown_name
from ...support.files import atomic_file
from ...support.store import Arrays
from ..new.account import counted
from ..stored import CURVES, Stored, record_format
from .flags import MEANINGS, Flag

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GOOD_R2 = 0.1
_DIGITS = 7


class Map(Stored):
    """A finished map. `curves` has `times`, `data` and `model` of the `rows` in its picture."""

    NAME, PICTURE = "map", "map.png"
    # 2 added p, q and the curves, and no_response came to mean that q is 0.05 or more.
    FORMAT = record_format(2)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each voxel, region, channel or column."""
        table = self._read_table("map", self.record["series"], "name", "flag r2 time_to_peak")
        # The table's own names are made safe for spreadsheets.
        return table.assign(name=self.record["names"]) if "names" in self.record else table

    @cached_property
    def curves(self) -> Arrays:
        """Empty for a map of format 1."""
        return super().curves if (self.folder / CURVES).is_file() else {}

    @property
    def image_suffix(self) -> str:
        """How the names of its images end."""
        return self.record.get("image_suffix", ".nii.gz")  # type: ignore[no-any-return]

    def image(self, column: str) -> Any:
        """One column as a nibabel image, in the format of the data: NIfTI, CIFTI or GIFTI."""
        if column not in (images := self.record["images"]):
            if not images:
                raise InputError(f"{self.folder} is a map of {self.record['kind']}s, not images.")
            raise unknown_name("column", column, images, str(self.folder))
        path = self.folder / f"{column}{self.image_suffix}"
        return imaging_library("nibabel", path).load(path)

    def summary(self) -> dict[str, Any]:
        table, responding = self.table, self.table[self.table["flag"] == Flag.ok.name]
        keys = "model kind observables points noise prior estimated suggested_shift understood"
        compared = [name for name in table if name.endswith("r2") and table[name].notna().any()]
        return self._summary(f"{keys} warnings") | {
            "series": len(table),
            "flags": {flag.name: int((table["flag"] == flag.name).sum()) for flag in Flag},
            "good_r2": GOOD_R2,
            "above_good_r2": {name: int((table[name] > GOOD_R2).sum()) for name in compared},
            "median_time_to_peak": responding["time_to_peak"].dropna().median(),
        }

    def plot(self) -> Figure:
        """Where the model explains the data, and how large and how late the response is."""
        from ...plotting.maps import draw_map

        return draw_map(self)

    def describe(self) -> str:
        summary, kind = self.summary(), self.record["kind"]
        lines = [f"Fitted {summary['model']} to {counted(summary['series'], kind)}:"]
        meanings = MEANINGS | ({} if "q" in self.table else {Flag.no_response: "no clear response"})
        for flag in (flag for flag in Flag if summary["flags"][flag.name]):
            lines.append(f"{summary['flags'][flag.name]:>9,}  {flag.name:12} {meanings[flag]}")
        if bounded := int((self.table["on_bounds"] > 0).sum()):
            lines.append(f"Whatever their flag, {bounded:,} have a parameter on a bound.")
        counts = summary["above_good_r2"]
        for label, key in (("R²", "r2"), ("Held-out R²", "validation_r2")):
            if key in counts:
                lines.append(
                    f"{label} is above {GOOD_R2:g} in {counts[key]:,}; with the canonical response "
                    f"function in {counts.get(f'canonical_{key}', 0):,}."
                )
        if np.isfinite(time := summary["median_time_to_peak"]):
            lines.append(f"The median time to peak of those that respond is {time:.2f} s.")
        return "\n".join(
            [*lines, f"Table: {self.folder / 'map.tsv'}", f"Picture: {summary['picture']}"]
        )


def as_table(index: pd.DataFrame, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    rounded = {n: [float(f"{v:.{_DIGITS}g}") for v in c.tolist()] for n, c in columns.items()}
    flags = [Flag(code).name for code in columns["flag"]]
    return index.join(pd.DataFrame({**rounded, "flag": flags}))


def write_image(folder: Path, name: str, values: np.ndarray, parcels: Parcels) -> None:
    path = folder / f"{name}{parcels.image.map_suffix}"
    with atomic_file(path) as partial, np.errstate(over="ignore"):
        kind, outside = (np.uint8, 0) if name == "flag" else (np.float32, np.nan)
        parcels.image_of(values.astype(kind), name, outside).to_filename(partial)
