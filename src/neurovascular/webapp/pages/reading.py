"""The fields that say how a recording is read, and the answers about files, for every page."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import neurovascular as nv

from ...options.signals import SignalReading
from ..forms import Field, FieldError, Form, by_name, fields_of, without
from ..task import Task
from ..views import View
from .pairing import as_added


def part_field(name: str, label: str = "Its column, variable or sheet") -> Field:
    return Field(f"{name}_part", label, "text", empty="if it has several")


_READING = without(fields_of(SignalReading), "first_sample")
OPTIONS = [name for name in _READING if name != "mask"]
FIELDS = _READING | by_name(part_field("mask", "Its label, if it is an atlas"))


def mask(form: Form) -> dict[str, str]:
    return {"mask": form.with_part(form["mask"], "mask_part")} if form["mask"] else {}


def options(form: Form) -> dict[str, Any]:
    return form.given(OPTIONS) | mask(form)


def signal(form: Form, name: str, missing: str) -> str:
    """FILE:NAME from a file's field and that of its part."""
    return form.with_part(form.required(name, missing), f"{name}_part")


def _files(form: Form) -> tuple[str, list[str]]:
    """The field that the page asks about, and its files."""
    name = str(form.entered.get("field"))
    if name not in form.fields or form.fields[name].kind not in ("file", "files"):
        raise nv.InputError(f"{name} is no field for files.")
    return name, [files] if isinstance(files := form[name], str) else files or []


def names(task: Task) -> View:
    """What could stand in the field for a file's part."""
    _, files = _files(task.form)
    return {"names": nv.data.parts_in(files[0]) if files else []}


def _table(form: Form, field: str, path: str) -> Any:
    part = form[f"{field}_part"] if f"{field}_part" in form.fields else None
    return nv.data.table_in(path + part if part and part.startswith("#") else path)


def headings(task: Task) -> View:
    field, files = _files(task.form)
    return {"headings": [*_table(task.form, field, files[0])] if files else []}


def relabel(task: Task) -> View:
    """Copies of a field's tables with other headings. The added files stay as they are."""
    (field, files), form = _files(task.form), task.form
    folder, copies = form.workspace.new_upload_folder(), {}
    for path in files:
        table = _table(form, field, path)
        own = {c: f"{c} ({u})" for c, u in table.attrs["units"].items() if u and u not in c}
        own |= {old: new for old, new in form.texts("heading").items() if new}
        separator, table = table.attrs["separator"], table.rename(columns=own)
        if table.columns.has_duplicates:
            raise FieldError(field, "Two columns would have the same heading.")
        copy = Path(folder, as_added(path)).with_suffix(".txt")
        if copy.exists():
            copy = form.workspace.new_upload_folder() / copy.relative_to(folder)
        copy.parent.mkdir(parents=True, exist_ok=True)
        table.to_csv(copy, sep=separator if separator in ",;" else "\t", index=False)
        copies[path] = copy.as_posix()
    return {"copies": copies}


ANSWERS = {"names": names, "headings": headings, "relabel": relabel}
