"""The folder that `group` writes. docs/groups.md lists its files."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...errors import InputError
from ...studies.folder import read_study
from ...studies.study import Study
from ...support.files import PathLike
from ...support.records import Format, Record, read_arrays
from ...support.results import Result
from ...support.store import Arrays, Folder
from .verdict import p_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GROUP = Folder(
    "group", Format(1, ("finished", "fingerprint"), remedy="run it again into another folder")
)
TABLES = ("terms", "features", "candidates", "effects", "subjects")
PICTURE, CURVES = "group.png", "curves.npz"
_MOST_REGIONS_SHOWN = 30


def _table(name: str, about: str) -> Any:
    def read(self: Group) -> pd.DataFrame:
        stored = self.record["tables"][name]
        table = pd.DataFrame(stored["rows"], columns=stored["columns"])
        return table.astype(dict.fromkeys(stored["numbers"], float))

    return property(read, doc=about)


@dataclass(frozen=True, eq=False)
class Group(Result):
    """What a term changes, through what, and by how much. With regions, each table has `region`."""

    folder: Path
    record: Record = field(repr=False)

    terms = _table("terms", "For each term, the p that it does not change the response.")
    features = _table("features", "Each term's effects on features, from the data and the model.")
    candidates = _table("candidates", "How well each candidate predicts left-out subjects.")
    effects = _table("effects", "The term's effects on the parameters of each candidate.")
    subjects = _table("subjects", "Each subject's own estimates, and its influence on the effects.")

    def __fspath__(self) -> str:
        return str(self.folder)

    @property
    def term(self) -> str:
        return str(self.record["term"])

    @property
    def verdict(self) -> str:
        return str(self.record["verdict"])

    @cached_property
    def study(self) -> Study:
        return read_study(self.folder / "problem" / "problem.yaml")

    @cached_property
    def curves(self) -> Arrays:
        """Of each of the record's `series`, by its number: `times`, `units`, `data` and `model`."""
        return read_arrays(self.folder / CURVES)

    @property
    def leading_region(self) -> str | None:
        """The region with the clearest effect, if there are regions."""
        return self.record["leading_region"]  # type: ignore[no-any-return]

    def in_region(self, table: pd.DataFrame, region: str | None = None) -> pd.DataFrame:
        """The rows of one region, by default the leading one."""
        if "region" not in table:
            return table
        return table[table["region"] == (region or self.leading_region)].drop(columns="region")

    def summary(self) -> dict[str, Any]:
        keys = "model formula term verdict mechanisms within between covariates finished"
        regional = {"verdicts": self.record["verdicts"]} if self.leading_region else {}
        return {
            "folder": self.folder,
            **{key: self.record[key] for key in (*keys.split(), "warnings", "notes")},
            **regional,
            **{name: getattr(self, name) for name in TABLES},
            "picture": self.folder / PICTURE,
        }

    def plot(self) -> Figure:
        """The conditions with their fits and single subjects, the candidates, and the effects."""
        from ...plotting.groups import draw_group

        return draw_group(self)

    def describe(self) -> str:
        def shown(table: pd.DataFrame) -> str:
            return str(table.to_string(index=False, na_rep="-", float_format="{:.3g}".format))

        lines, terms = [self.verdict, "", *self.record["notes"]], self.terms
        if region := self.leading_region:
            own = terms[terms["term"] == self.term].sort_values("p", kind="stable")
            lines += ["", shown(own.head(_MOST_REGIONS_SHOWN)), "", f"Region {region}:"]
            lines.append(self.record["verdicts"][region])
        tests = [f"{t.term}: {p_text(t.p)}" for t in self.in_region(terms).itertuples()]
        features = self.in_region(self.features).query("term == @self.term").drop(columns="term")
        lines += ["", f"1. Did the response change? {'; '.join(tests)}", shown(features)]
        if len(candidates := self.in_region(self.candidates)):
            lines += ["", "2. Through what?", shown(candidates)]
            named = self.record["mechanisms"][region] if region else self.record["mechanisms"]
            effects = self.in_region(self.effects)
            if len(effects := effects[effects["candidate"].isin(named)]):
                lines += ["", "3. By how much?", shown(effects.drop(columns="term"))]
        return "\n".join([*lines, "", f"Tables and {PICTURE} are in {self.folder}."])


def open_group(folder: PathLike) -> Group:
    """A result that `group` has written."""
    record = GROUP.read(Path(folder))
    if "tables" not in record:
        raise InputError(f"{folder} has no result yet. Repeat its `nvc group` command to resume.")
    return Group(Path(folder), record)
