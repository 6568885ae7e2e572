"""The folder of many subjects' maps. docs/maps.md lists its files."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...data.sampled import imaging_library
from ...errors import unknown_name
from ...support.files import PathLike
from ...tables.names import identifier
from ..new.account import counted
from ..stored import Stored
from .flags import FDR
from .folder import Map

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MEAN = "(mean)"
_KEYS = ["measure", "term", "level"]


def image_name(measure: str, term: str, level: str, statistic: str) -> str:
    effect = "mean" if term == MEAN else identifier(f"{term} {level}".replace(":", " "))
    return f"{measure}-{effect}-{statistic}"


class GroupMap(Stored):
    """The maps of many subjects."""

    NAME, PICTURE, FDR = "group_map", "map.png", FDR

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each series, measure and effect."""
        effects, count = pd.DataFrame(self.record["effects"], columns=_KEYS), self.record["series"]
        table = self._read_table("group_map", len(effects) * count, "name")
        # The table's own texts are made safe for spreadsheets.
        table[_KEYS] = effects.loc[table.index // count].to_numpy()
        if "name" in table:
            table["name"] = [*self.map(self.maps[0]).table["name"]] * len(effects)
        return table

    @property
    def maps(self) -> list[str]:
        """The folders inside its own that hold one subject's or session's map."""
        return [*self.record["maps"]]

    def map(self, name: str) -> Map:
        if name not in self.maps:
            raise unknown_name("map", name, self.maps, str(self.folder))
        return Map.open(self.folder / name)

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
        keys = "model kind series formula maps images understood warnings"
        return self._summary(keys) | {"effects": self.effects}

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
        files = f"Table: {self.folder / 'group_map.tsv'}", f"Picture: {self.folder / self.PICTURE}"
        return "\n".join([*lines, *files])


def open_map(folder: PathLike) -> Map | GroupMap:
    """A result that `map` has written."""
    found = GroupMap.open(folder) if GroupMap.record_in(folder).is_file() else Map.open(folder)
    found.table  # noqa: B018 (a damaged table is refused at once)
    return found
