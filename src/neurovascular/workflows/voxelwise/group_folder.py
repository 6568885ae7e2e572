"""The folder of many subjects' maps. docs/maps.md lists its files."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...data.sampled import imaging_library
from ...errors import InputError, unknown_name
from ...support.files import PathLike
from ...support.records import Format, Record, damaged
from ...support.results import Result
from ...support.store import Folder
from ...tables.names import identifier
from ..new.account import counted
from .flags import FDR
from .folder import PICTURE, Map, read_map

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GROUP_MAP = Folder("group_map", Format(1, ("finished", "fingerprint"), remedy="repeat its command"))
TABLE, MEAN = "group_map.tsv", "(mean)"
_KEYS = ["measure", "term", "level"]


def image_name(measure: str, term: str, level: str, statistic: str) -> str:
    effect = "mean" if term == MEAN else identifier(f"{term} {level}".replace(":", " "))
    return f"{measure}-{effect}-{statistic}"


@dataclass(frozen=True, eq=False)
class GroupMap(Result):
    """The maps of many subjects. `table` has a row for each series, measure and effect."""

    folder: Path
    table: pd.DataFrame = field(repr=False)
    record: Record = field(repr=False)
    FDR = FDR

    @property
    def maps(self) -> list[str]:
        """The folders inside its own that hold one subject's or session's map."""
        return [*self.record["maps"]]

    def map(self, name: str) -> Map:
        if name not in self.maps:
            raise unknown_name("map", name, self.maps, str(self.folder))
        return read_map(self.folder / name)

    def image(self, name: str) -> Any:
        """A nibabel image, by a name such as 'canonical_amplitude-mean-p_fwe'."""
        if name not in self.record["images"]:
            raise unknown_name("image", name, self.record["images"], str(self.folder))
        path = next(self.folder.glob(f"{name}.*"))
        return imaging_library("nibabel", path).load(path)

    @property
    def effects(self) -> pd.DataFrame:
        """For each measure and effect, how many series were tested, and how many show it."""
        table = self.table[self.table["p"].notna()]
        counts = table[_KEYS].assign(tested=1, fdr=table["q"] < FDR, fwe=table["p_fwe"] < FDR)
        return counts.groupby(_KEYS, sort=False, as_index=False).sum()

    def summary(self) -> dict[str, Any]:
        keys = ("model", "kind", "series", "formula", "maps", "images", "understood", "warnings")
        own = {"folder": self.folder, "effects": self.effects, "picture": self.folder / PICTURE}
        return own | {key: self.record[key] for key in keys}

    def plot(self) -> Figure:
        """Each effect's estimates, with the series marked that show it."""
        from ...plotting.group_maps import draw_group_map

        return draw_group_map(self)

    def describe(self) -> str:
        record = self.record
        lines = [
            f"Fitted {record['model']} to {counted(record['series'], record['kind'])} in each of "
            f"{len(self.maps)} maps."
        ]
        if len(effects := self.effects):
            lines.append(
                "Those with an effect, at a false discovery rate or family-wise error of 5 %:"
            )
            lines.append(effects.to_string(index=False))
        else:
            lines.append("A test over subjects needs at least three.")
        return "\n".join(
            [*lines, f"Table: {self.folder / TABLE}", f"Picture: {self.folder / PICTURE}"]
        )


def read_group_map(folder: Path) -> GroupMap:
    record = GROUP_MAP.read(folder)
    if not record["finished"]:
        raise InputError(f"The maps in {folder} are not finished. Repeat their command to resume.")
    try:
        table = pd.read_csv(
            folder / TABLE, sep="\t", converters=dict.fromkeys([*_KEYS, "name"], str)
        )
        # The table's own texts are made safe for spreadsheets.
        table[_KEYS] = (
            pd.DataFrame(record["effects"], columns=_KEYS)
            .loc[table.index // record["series"]]
            .to_numpy()
        )
        if len(table) != len(record["effects"]) * record["series"]:
            raise ValueError("it lacks rows")
    except (OSError, ValueError, KeyError) as error:
        raise damaged(folder / TABLE, error, GROUP_MAP.format.remedy) from None
    if "name" in table:
        names = read_map(folder / next(iter(record["maps"]))).table["name"]
        table["name"] = [*names] * len(record["effects"])
    return GroupMap(folder, table, record)


def open_map(folder: PathLike) -> Map | GroupMap:
    """A result that `map` has written."""
    is_group = GROUP_MAP.record_in(Path(folder)).is_file()
    return read_group_map(Path(folder)) if is_group else read_map(Path(folder))
