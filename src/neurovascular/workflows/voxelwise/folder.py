"""A map's folder. docs/maps.md lists its files."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...data.imaging.regions import Parcels
from ...data.sampled import imaging_library
from ...errors import InputError, unknown_name
from ...support.files import atomic_file, write_table
from ...support.records import Format, Record, damaged, read_arrays
from ...support.results import Result
from ...support.store import Arrays, Folder
from ..new.account import counted
from .flags import MEANINGS, Flag

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# 2 added p, q and the curves, and no_response came to mean that q is 0.05 or more.
FORMAT = Format(2, ("finished", "fingerprint"), remedy="make the map again in another folder")
MAP = Folder("map", FORMAT)
TABLE, PICTURE, CURVES = "map.tsv", "map.png", "curves.npz"
GOOD_R2 = 0.1
_DIGITS = 7


@dataclass(frozen=True, eq=False)
class Map(Result):
    """A finished map. `table` has a row for each voxel, region, channel or column."""

    folder: Path
    table: pd.DataFrame = field(repr=False)
    record: Record = field(repr=False)

    @property
    def image_suffix(self) -> str:
        """How the names of its images end."""
        return self.record.get("image_suffix", ".nii.gz")  # type: ignore[no-any-return]

    @property
    def examples(self) -> Arrays:
        """`times`, `data` and `model` of the table's `rows` that the picture shows, if any."""
        return read_arrays(self.folder / CURVES) if (self.folder / CURVES).is_file() else {}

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
        keys = ("model", "kind", "observables", "points", "noise", "prior", "estimated")
        compared = [name for name in table if name.endswith("r2") and table[name].notna().any()]
        return {
            "folder": self.folder,
            **{key: self.record[key] for key in keys},
            "series": len(table),
            "flags": {flag.name: int((table["flag"] == flag.name).sum()) for flag in Flag},
            "good_r2": GOOD_R2,
            "above_good_r2": {name: int((table[name] > GOOD_R2).sum()) for name in compared},
            "median_time_to_peak": responding["time_to_peak"].dropna().median(),
            "picture": self.folder / PICTURE,
            **{key: self.record[key] for key in ("suggested_shift", "understood", "warnings")},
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
            [*lines, f"Table: {self.folder / TABLE}", f"Picture: {summary['picture']}"]
        )


def read_map(folder: Path) -> Map:
    record = MAP.read(folder)
    if not record["finished"]:
        raise InputError(f"The map in {folder} is not finished. Repeat its command to resume it.")
    try:
        texts = {"name": str, "flag": str}  # a column of the data may be called NA, or 01
        table = pd.read_csv(folder / TABLE, sep="\t", converters=texts)
        if len(table) != record["series"] or not {"flag", "r2", "time_to_peak"} <= {*table}:
            raise ValueError("it lacks rows or columns")
    except (OSError, ValueError) as error:
        raise damaged(folder / TABLE, error, FORMAT.remedy) from None
    if "names" in record:  # the table's own are made safe for spreadsheets
        table["name"] = record["names"]
    return Map(folder, table, record)


def write_results(
    folder: Path, index: pd.DataFrame, columns: dict[str, np.ndarray], parcels: Parcels | None
) -> tuple[pd.DataFrame, list[str]]:
    """Returns the table, and the names of the images."""
    rounded = {n: [float(f"{v:.{_DIGITS}g}") for v in c.tolist()] for n, c in columns.items()}
    flags = [Flag(code).name for code in columns["flag"]]
    table = index.join(pd.DataFrame({**rounded, "flag": flags}))
    write_table(folder / TABLE, table)
    for name, values in columns.items() if parcels else ():
        assert parcels is not None
        write_image(folder, name, values, parcels)
    return table, [*columns] if parcels else []


def write_image(folder: Path, name: str, values: np.ndarray, parcels: Parcels) -> None:
    path = folder / f"{name}{parcels.image.map_suffix}"
    with atomic_file(path) as partial, np.errstate(over="ignore"):
        kind, outside = (np.uint8, 0) if name == "flag" else (np.float32, np.nan)
        parcels.image_of(values.astype(kind), name, outside).to_filename(partial)
