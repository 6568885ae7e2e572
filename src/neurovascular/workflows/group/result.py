"""The folder that `group` writes. docs/groups.md lists its files."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...studies.folder import read_study
from ...studies.study import Study
from ...support.files import PathLike
from ..stored import Stored
from .verdict import p_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLES = ("terms", "features", "candidates", "effects", "subjects")
_MOST_REGIONS_SHOWN = 30


def _table(name: str, about: str) -> Any:
    def read(self: Group) -> pd.DataFrame:
        stored = self.record["tables"][name]
        table = pd.DataFrame(stored["rows"], columns=stored["columns"])
        return table.astype(dict.fromkeys(stored["numbers"], float))

    return property(read, doc=about)


class Group(Stored):
    """What a term changes, through what, and by how much. With regions, each table has `region`.

    `curves` has `times`, `units`, `data` and `model` of each of the record's `series`, by number.
    """

    NAME, PICTURE = "group", "group.png"

    terms = _table("terms", "For each term, the p that it does not change the response.")
    features = _table("features", "Each term's effects on features, from the data and the model.")
    candidates = _table("candidates", "How well each candidate predicts left-out subjects.")
    effects = _table("effects", "The term's effects on the parameters of each candidate.")
    subjects = _table("subjects", "Each subject's own estimates, and its influence on the effects.")

    def _has_result(self) -> bool:
        """A search that ran out of time leaves the tests and the features."""
        return "tables" in self.record

    @property
    def term(self) -> str:
        return str(self.record["term"])

    @property
    def verdict(self) -> str:
        return str(self.record["verdict"])

    @cached_property
    def study(self) -> Study:
        return read_study(self.folder / "problem" / "problem.yaml")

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
        keys += " warnings notes verdicts" if self.leading_region else " warnings notes"
        return self._summary(keys) | {name: getattr(self, name) for name in TABLES}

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
        return "\n".join([*lines, "", f"Tables and {self.PICTURE} are in {self.folder}."])


def open_group(folder: PathLike) -> Group:
    """A result that `group` has written."""
    return Group.open(folder)
