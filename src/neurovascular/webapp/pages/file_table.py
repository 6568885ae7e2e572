"""The table of a study's files: each recording with its events, its subject and its factors.

What was entered in it arrives in fields called table:COLUMN:PATH. The rest follows from the names.
"""

from __future__ import annotations

import csv
import hashlib
import io
import posixpath
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...support.files import write_text
from ..forms import FieldError, Form
from ..views import View
from .pairing import NONE, Partner, as_added, paired, run_names, varying, words_of

_COMPANIONS = {"protocols": "Events", "drive": "Drive", "confounds": "Confounds"}
_ENTITIES = {"sub": "subject", "ses": "session", "run": "run", "task": "task"}
_TAKEN = ("data", "file", "protocols", "events", "drive", "confounds", "name")
_FOLDER = "inputs"


class Factor(NamedTuple):
    key: str
    name: str  # empty if it is not to be used
    levels: list[str]
    reference: str


def _distinct_ends(paths: Sequence[str]) -> list[str]:
    """The paths without the folders that all share, which would hide how they differ."""
    added = [*map(as_added, paths)]
    shared = posixpath.commonpath([*map(posixpath.dirname, added)])
    return [path.removeprefix(f"{shared}/") for path in added]


class FileTable:
    def __init__(self, form: Form, with_factors: bool) -> None:
        self.form, self.data, self.with_factors = form, form["data"] or [], with_factors
        self.names = self._column("name", run_names(self.data)) if len(self.data) > 1 else []
        self.partners: dict[str, list[Partner]] = {
            field: paired(self.data, files, form.texts(f"table:{field}"))
            for field in _COMPANIONS
            if (files := form[field]) and len(self.data) > 1
        }
        self.factors = self._factors() if with_factors and len(self.data) > 1 else []

    def _column(self, key: str, defaults: Sequence[str]) -> list[str]:
        entered = self.form.texts(f"table:{key}")
        return [entered.get(path) or own for path, own in zip(self.data, defaults, strict=True)]

    def _factors(self) -> list[Factor]:
        words, names = [*map(words_of, self.data)], self.form.texts("table:factor")
        found: dict[str, tuple[str, Sequence[str]]] = {}
        for at, levels in varying(words).items():
            if all(levels != earlier for _, earlier in found.values()):
                usual = _ENTITIES.get(words[0][at - 1], f"factor{len(found) + 1}")
                found[f"word{at}"] = usual, levels
        added = [key for key in names if key.startswith("added")]
        # There is always one more column than is in use.
        for key in [*added, f"added{len(added)}"]:
            found[key] = "", [""] * len(self.data)
        factors = []
        for key, (name, defaults) in found.items():
            own = self._column(f"level:{key}", defaults)
            first = self.form.texts("table:reference").get(key)
            factors.append(
                Factor(key, names.get(key, name), own, first if first in own else own[0])
            )
        return factors

    def view(self) -> View:
        """A cell is a text, or a field: `name`, `label`, `value` and perhaps `options`."""

        def cells(key: str, title: str, values: Sequence[Any]) -> list[View]:
            return [
                {"name": f"table:{key}:{path}", "label": f"{title} of row {at}", "value": value}
                for at, (path, value) in enumerate(zip(self.data, values, strict=True), 1)
            ]

        if len(self.data) < 2:
            return {}
        columns: list[tuple[list[Any], list[Any]]] = [(["Recording"], _distinct_ends(self.data))]
        if not self.with_factors:
            columns.append((["Name"], cells("name", "Name", self.names)))
        for field, partners in self.partners.items():
            files, title = self.form[field], _COMPANIONS[field]
            options = {
                files[at]: f"{at + 1}. {end}" for at, end in enumerate(_distinct_ends(files))
            }
            own = cells(field, title, [p.path or NONE for p in partners])
            for cell, partner in zip(own, partners, strict=True):
                cell |= {"options": {NONE: "None"} | options, "is_by_order": partner.is_by_order}
            columns.append(([title], own))
        for at, (key, name, levels, reference) in enumerate(self.factors, 1):
            head = [{"name": f"table:factor:{key}", "label": f"Factor {at}", "value": name}]
            if name and name != "subject" and all(levels):
                choice = {"value": reference, "options": {k: f"Reference: {k}" for k in levels}}
                label = f"Reference of factor {at}"
                head.append({"name": f"table:reference:{key}", "label": label} | choice)  # type: ignore[arg-type]
            columns.append((head, cells(f"level:{key}", f"Factor {at}", levels)))
        heads, bodies = zip(*columns, strict=True)
        return {"head": heads, "rows": [*zip(*bodies, strict=True)]}

    def companions(self, field: str) -> list[str]:
        """The field's files with their parts. Where they are paired, each recording needs one."""
        files = self.form[field] or []
        if field in self.partners:
            files = [partner.path for partner in self.partners[field]]
            if None in files:
                alone = as_added(self.data[at := files.index(None)])
                advice = "Add its file, or choose one in the table of recordings."
                raise FieldError(field, f"Row {at + 1}, {alone}, has none. {advice}")
        return [self.form.with_part(path, f"{field}_part") for path in files]

    def keywords(self) -> dict[str, Any]:
        """The keywords of `new` and `map` that name these files."""
        form, found, columns = self.form, dict[str, Any](), dict[str, list[str]]()
        form.required("data", "Add a recording.")
        columns["data"] = [form.with_part(path, "data_part") for path in self.data]
        for field in _COMPANIONS:
            files = self.companions(field)
            if field in self.partners and (field != "protocols" or len({*files}) > 1):
                columns[field] = files
            elif files:
                found[field] = [*dict.fromkeys(files)]
        if form["trigger"]:
            columns["protocols"] = [form.with_part(path, "trigger") for path in self.data]
        if len(self.data) == 1:
            return found | columns
        columns = {name: [f"../{path}" for path in own] for name, own in columns.items()}
        used = [factor for factor in self.factors if factor.name]
        for _, name, levels, _ in used:
            if name.casefold() in (*_TAKEN, *map(str.casefold, columns)):
                raise FieldError("data", f"A factor cannot be called {name}; that name is taken.")
            if "" in levels:
                raise FieldError("data", f"Row {levels.index('') + 1} of the table has no {name}.")
            columns[name] = levels
        if len({*zip(*(factor.levels for factor in used), strict=True)}) < len(self.data):
            columns["name"] = self.names
        # A factor's first level is its reference.
        order = sorted(
            range(len(self.data)), key=lambda at: [f.levels[at] != f.reference for f in used]
        )
        rows = [{name: own[at] for name, own in columns.items()} for at in order]
        for factor in (f for f in used if rows[0][f.name] != f.reference):
            raise FieldError("data", f"No row has all references, {factor.reference} among them.")
        return found | {"files": written("files", rows)}


def written(stem: str, rows: Sequence[Mapping[str, str]]) -> str:
    """The path of a table that is named after its content, so that no later edit changes it."""
    writer = csv.DictWriter(text := io.StringIO(), [*rows[0]], delimiter="\t", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    name = hashlib.sha256(text.getvalue().encode()).hexdigest()[:10]
    write_text(path := f"{_FOLDER}/{stem}_{name}.tsv", text.getvalue())
    return path
