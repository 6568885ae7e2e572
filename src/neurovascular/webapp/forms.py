"""A page's fields: what the templates draw, and how their text becomes arguments."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import neurovascular as nv

from ..options.base import Options
from .workspace import Workspace

SEVERAL = "Several go between semicolons."

Kind = Literal[
    "number", "whole", "text", "words", "choice", "choices", "switch",
    "file", "files", "folder", "grid",
]  # fmt: skip


@dataclass(frozen=True)
class Field:
    """`empty` says what leaving it empty means. `flag` is the option that messages call it by.

    `options` are labels by value, or by column for a `grid`, which has rows of texts. `words` are
    separated by semicolons, as names may have commas.
    """

    name: str
    label: str
    kind: Kind = "number"
    unit: str = ""
    empty: str = ""
    help: str = ""
    flag: str = ""
    options: Mapping[str, str] | None = None
    default: str = ""
    open_ended: bool = False  # the page adds to its options


def fields_of(options: type[Options]) -> dict[str, Field]:
    """The fields of those of a command's options that have a label."""
    fields = {}
    for name, option in options.declared().items():
        if option.label:
            kind: Any = option.kind
            hint, choices = option.hint, None
            if option.choices:
                usual = option.choices.get(option.empty, option.empty.capitalize())
                choices = {"": usual} | {
                    k: v for k, v in option.choices.items() if k != option.empty
                }
                kind = "choice"
            elif option.nargs and kind == "text":
                kind, hint = "words", hint and f"{hint} {SEVERAL}"
            elif option.nargs and kind == "file":
                kind = "files"
            shown = option.unit, option.empty, hint, option.flags(name)[0]
            fields[name] = Field(name, option.label, kind, *shown, choices)
    return fields


def by_name(*fields: Field) -> dict[str, Field]:
    return {field.name: field for field in fields}


def without(fields: Mapping[str, Field], names: str) -> dict[str, Field]:
    return {name: field for name, field in fields.items() if name not in names.split()}


class FieldError(ValueError):
    """Bad input that belongs beside one field."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


def number(field: str, given: Any) -> float | None:
    text = "" if given is None else str(given).strip().replace("−", "-")
    if not text:
        return None
    try:
        if math.isfinite(value := float(text)):
            return int(value) if value == int(value) and abs(value) < 1e15 else value
    except ValueError:
        pass
    raise FieldError(field, f"{text!r} is not a number such as 0.05.")


class Form:
    """What was entered, read field by field. An empty field gives None.

    `used` has the fields that have been read, and so the settings that a result rests on.
    """

    def __init__(
        self, fields: Mapping[str, Field], entered: Mapping[str, Any], workspace: Workspace
    ) -> None:
        self.fields, self.entered, self.workspace = fields, entered, workspace
        self.used: set[str] = set()

    def __getitem__(self, name: str) -> Any:
        field = self.fields[name]
        given = self.entered.get(name, field.default)
        self.used.add(name)
        if field.kind == "grid":
            rows = [row for row in given if isinstance(row, dict)] if type(given) is list else []
            rows = [{c: str(row.get(c, "")).strip() for c in field.options or ()} for row in rows]
            return [row for row in rows if any(row.values())] or None
        if field.kind == "switch":
            return given is True or None
        if field.kind in ("number", "whole"):
            value = number(name, given)
            if field.kind == "whole" and isinstance(value, float):
                raise FieldError(name, f"{value:g} is not a whole number.")
            return value
        if field.kind in ("file", "files", "folder"):
            paths = [self._file(name, path) for path in _texts(given)]
            return (paths if field.kind == "files" else paths[0]) if paths else None
        if field.kind == "words":
            return _texts(str(given).split(";")) or None
        values = _texts(given)
        if field.options and not field.open_ended and (unknown := {*values} - {*field.options}):
            raise FieldError(name, f"{min(unknown)!r} is not one of the choices.")
        return (values if field.kind == "choices" else values[0]) if values else None

    def given(self, names: Iterable[str]) -> dict[str, Any]:
        """The values of those fields that are not empty, as keywords."""
        return {name: value for name in names if (value := self[name]) is not None}

    def of(self, options: type[Options], but: Collection[str] = ()) -> dict[str, Any]:
        """The same for all of these options that have a field."""
        return self.given(n for n in options.declared() if n in self.fields and n not in but)

    def required(self, name: str, message: str) -> Any:
        if (value := self[name]) is None:
            raise FieldError(name, message)
        return value

    def texts(self, prefix: str) -> dict[str, str]:
        """Of the fields called PREFIX:NAME, which a page adds for each file or parameter."""
        self.used.add(prefix := f"{prefix}:")
        own = (name for name in self.entered if name.startswith(prefix))
        return {name.removeprefix(prefix): "".join(_texts(self.entered[name])) for name in own}

    def group(self, prefix: str) -> dict[str, float]:
        """The numbers among those `texts`."""
        found = {key: number(f"{prefix}:{key}", text) for key, text in self.texts(prefix).items()}
        return {name: value for name, value in found.items() if value is not None}

    def with_part(self, path: str, field: str) -> str:
        """FILE:NAME, with the column or variable that is named in `field`."""
        part = self[field]
        if part and ".." in part.replace("\\", "/").split("/"):
            raise FieldError(field, f"{part} is not a name inside the file.")
        return path if not part else path + part if part.startswith("#") else f"{path}:{part}"

    def in_own_words(self, message: str, field: str | None = None) -> str:
        """With the page's labels for the library's options, and files under their own names."""
        labels = {each.flag: each.label for each in self.fields.values() if each.flag}
        part = self.fields.get(f"{field}_part") or self.fields.get("data_part")
        if part:
            message = re.sub(r"FILE:NAME|'[^']*\.xls.#[^']*'", f"“{part.label}”", message)
        if "mask_part" in self.fields:
            message = message.replace("write FILE:LABEL", "choose it under the mask")
        message = re.sub(
            r"--[a-z-]+",
            lambda flag: f"“{labels[flag[0]]}”" if flag[0] in labels else flag[0],
            message,
        )
        first, space, rest = message.partition(" ")
        if first == field and first in self.fields:
            message = f"“{self.fields[first].label}”{space}{rest}"
        return re.sub(r"\buploads/\d+/", "", message)

    def explained(self, error: Exception) -> dict[str, Any]:
        field = self._field_of(error)
        return {"message": self.in_own_words(str(error), field), "field": field}

    def _field_of(self, error: Exception) -> str | None:
        """The field that an error is about: that of a file which it names, or else of an option."""
        if isinstance(error, FieldError):
            return error.field
        message = str(error)
        named = [
            (message.index(path), name)
            for name, field in self.fields.items()
            if field.kind in ("file", "files", "folder") and name != "of"
            for path in _texts(self.entered.get(name))
            if path in message
        ]
        if named:
            return min(named)[1]
        if "inputs/stimuli_" in message:
            return "stimuli"
        words = [word.strip(".,:;`'()") for word in message.split()]
        by_flag = {field.flag: name for name, field in self.fields.items() if field.flag}
        leading = (name for name in self.fields if name in words[:1])
        return next(leading, None) or next((by_flag[w] for w in words if w in by_flag), None)

    def _file(self, field: str, relative: str) -> str:
        try:
            path = self.workspace.path(relative)
        except nv.InputError as error:
            raise FieldError(field, str(error)) from None
        is_folder = self.fields[field].kind == "folder"
        if not (path.is_dir() if is_folder else path.is_file()):
            raise FieldError(field, f"{relative} is no longer in the workspace; add it again.")
        if any(map(_points_elsewhere, path.rglob("*") if is_folder else [path])):
            raise FieldError(field, f"{relative} links to other files; save the data in it.")
        return relative


def _texts(given: Any) -> list[str]:
    items: Sequence[Any] = given if isinstance(given, list) else [given]
    return [text for item in items if item is not None and (text := str(item).strip())]


def _points_elsewhere(path: Path) -> bool:
    """HDF5, and so MAT and SNIRF, has three ways to take numbers from other files; GIFTI one."""
    import h5py

    def leaves(name: bytes) -> bool | None:
        link = file.get(name, getlink=True)
        if not isinstance(link, h5py.HardLink):
            return isinstance(link, h5py.ExternalLink) or None
        item = file[name]
        return (isinstance(item, h5py.Dataset) and bool(item.external or item.is_virtual)) or None

    if path.is_symlink() or (path.suffix == ".gii" and b"ExternalFileBinary" in path.read_bytes()):
        return True
    if not path.is_file() or not h5py.is_hdf5(path):
        return False
    try:
        with h5py.File(path, "r") as file:
            return bool(file.id.links.visit(leaves))
    except OSError:
        return False  # it cannot be opened, which its reader will say
