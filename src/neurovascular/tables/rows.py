"""From a file's bytes to numbered rows of text cells, by chardet, pandas and openpyxl."""

from __future__ import annotations

import gzip
import io
import re
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Sequence
from itertools import islice, repeat
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..support.notices import warn

MAX_WORKBOOK_BYTES = 200_000_000  # unpacked
MAX_CELLS = 60_000_000
_HEAD_BYTES = 1 << 20
_AT_ONCE = 1000  # rows
# Among all that chardet knows, a single µ above a column of numbers would be Thai or Czech.
_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_CODE_PAGES = ("cp1252", "cp1251", "cp932", "cp949", "gb18030")
_NO_DIGIT = re.compile(r"[^-+.,:eE0-9]")
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0b\x0c\x0e-\x1f\u200b\u200e\u200f\ufeff]")
_RESAVE = "Save it as CSV UTF-8, as tab-separated text or as .xlsx, without a password."


def clean(cell: str) -> str:
    """A cell without what the eye cannot see, and without the quote that marks it as text."""
    if not (cell.isascii() and cell.isprintable()):
        cell = " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", cell)).split())
    cell = cell.strip()
    return without_guard(cell)


def without_guard(cell: str) -> str:
    """Without the quote that we write to keep a spreadsheet from running the cell."""
    return cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell


def check_size(path: Path, limit: int) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a table file.")
    if not path.exists():
        raise InputError(f"{path}: there is no such file.")
    if (size := path.stat().st_size) > limit:
        raise InputError(f"{path} has {size / 1e6:.0f} MB; the limit is {limit / 1e6:.0f} MB.")


def check_rows(path: Path, limit: int, margin: int = 200) -> None:
    """Refuse a text file that is far too long before it is parsed; `margin` is for its header."""
    if not path.is_file() or path.stat().st_size < 2 * limit or is_workbook(path):
        return
    with path.open("rb") as stream:
        filled = (line for line in stream if line.strip(b" ,;\t\r\n\0"))
        if next(islice(filled, limit + margin, None), None):
            raise InputError(f"{path} has more rows than the limit of {limit:,}.")


def _bytes(path: Path, most: int) -> bytes:
    with path.open("rb") as stream:
        if not stream.peek(2).startswith(b"\x1f\x8b"):
            return stream.read(most)
        try:
            return gzip.GzipFile(fileobj=stream).read(most)
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{path} is compressed, but cut short or damaged.") from None


def read_lines(path: Path, limit: int) -> list[str]:
    raw = _bytes(path, limit + 1)  # a pipe has no size to check beforehand
    if len(raw) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:.0f} MB.")
    return _lines(raw, path)


def read_head(path: Path, lines: int) -> list[str]:
    """At most so many whole lines from the start of a file."""
    raw = _bytes(path, _HEAD_BYTES)
    if len(raw) < _HEAD_BYTES:
        return _lines(raw, path)[:lines]
    if b"\0" not in raw:  # so that no letter of several bytes is cut
        raw = raw[: max(raw.rfind(b"\n"), raw.rfind(b"\r")) + 1]
    return _lines(raw, path)[:-1][:lines]


def _lines(raw: bytes, path: Path) -> list[str]:
    import chardet

    known = _UNICODE + _CODE_PAGES
    found = chardet.detect(raw, max_bytes=len(raw) + 1, include_encodings=known, compat_names=False)
    encoding = found["encoding"] or "utf-8"
    try:
        text = raw.decode(encoding).removeprefix("\ufeff")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not a text table, or is cut short. {_RESAVE}") from None
    lines = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    if encoding in _CODE_PAGES and not raw.isascii():
        row, line = next(each for each in enumerate(lines, start=1) if not each[1].isascii())
        warn(
            f"{path} is not UTF-8 and was read as {encoding}. Numbers do not depend on that. If "
            f"row {row} does not read {line.strip()[:80]!r}, save the file as UTF-8."
        )
    return lines


def split_lines(lines: Sequence[str], source: str, separator: str = "") -> tuple[pd.DataFrame, str]:
    """The cells, as `as_grid` gives them, and their separator. A space stands for several."""
    separator = separator or _separator(lines)
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    widths = np.fromiter(map(str.count, lines, repeat(separator)), int, len(lines)) + 1
    text = "\n".join(lines).replace("\0", "")
    # A quoted cell may join lines into a row that is wider than each of them.
    width = int(widths.max(initial=1)) * (2 if '"' in text else 1)
    if len(lines) * widths.max(initial=1) > MAX_CELLS:
        raise InputError(f"{source} has more cells than the limit of {MAX_CELLS:,}.")
    as_text: dict[str, Any] = {"dtype": object, "na_filter": False, "skip_blank_lines": False}
    try:  # row 0 sets the width, and lets the file's rows count from 1
        stream = io.BytesIO(f"{separator.join('0' * width)}\n{text}\n".encode())
        grid = pd.read_csv(stream, sep=separator, header=None, skipinitialspace=True, **as_text)
    except pd.errors.ParserError as error:
        raise _open_quote(source, re.findall(r"(?:row|line) (\d+)", str(error))[0]) from None
    cells = grid.to_numpy(copy=True)[1:]
    for at, record in enumerate(cells if len(cells) < len(lines) else ()):
        continued = (part for cell in record for part in cell.split("\n")[1:])
        if any(
            part.count(separator) >= max(widths[:at].max(initial=2) - 1, 1) for part in continued
        ):
            raise _open_quote(source, at + 1)  # a whole row stands inside one cell
    for record, own in zip(cells[:_AT_ONCE], widths, strict=False):
        if not any(record[own:]):  # the header is told from a title by the cells that it has
            record[own:] = None
    return as_grid(cells, range(1, len(cells) + 1)), separator


def _separator(lines: Sequence[str]) -> str:
    head = [*islice((line.strip(" ") for line in lines if re.match(r"(?!#).*\w", line)), 300)]
    # CleverCSV takes words for cells. So it chooses only among the marks that most rows of the
    # table have, and a space counts where there is no other.
    later = head[len(head) // 2 :]
    marks = [mark for mark in "\t;, " if 2 * sum(mark in line for line in later) > len(later)]
    if marks[:2] != [";", ","]:
        return [*marks, "\t"][0]
    from clevercsv import Detector

    sample = "".join(_INVISIBLE.sub("", line[:1000]) + "\n" for line in head[-30:])
    dialect = Detector().detect(sample, delimiters=marks[:2])
    return (dialect and dialect.delimiter) or ";"


def _open_quote(source: str, row: object) -> InputError:
    return InputError(f"{source}, row {row}: a quotation mark is not closed.")


def as_grid(cells: np.ndarray, numbers: Sequence[int]) -> pd.DataFrame:
    """The rows that are not blank, cleaned, by their number from 1. None is an absent cell."""
    for start in range(0, len(cells), _AT_ONCE):
        some = cells[start : start + _AT_ONCE]
        filled = some.astype(bool)
        if _NO_DIGIT.search("".join(some[filled])):  # plain numbers are clean
            some[filled] = [*map(clean, some[filled])]
            some[[first.startswith("```") for first in some[:, 0]]] = ""
    kept = cells.astype(bool).any(axis=1)
    return pd.DataFrame(cells[kept], pd.Index(numbers, name="row", dtype=int)[kept], dtype=object)


def is_workbook(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(4) == b"PK\x03\x04"


def read_sheets(path: Path) -> dict[str, pd.DataFrame]:
    """The rows of every visible sheet that has any."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        if unpacked > MAX_WORKBOOK_BYTES:
            raise InputError(
                f"{path} unpacks to {unpacked / 1e6:.0f} MB; the limit for workbooks is "
                f"{MAX_WORKBOOK_BYTES / 1e6:.0f} MB. Save the sheet as CSV."
            )
        with path.open("rb") as first, path.open("rb") as second, warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
            values = openpyxl.load_workbook(first, read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(second, read_only=True)
            sheets = {
                sheet.title: _sheet_rows(sheet, formulas[sheet.title], path)
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            }
    except InputError:
        raise
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError, SyntaxError, OSError) as error:
        raise InputError(f"{path} is not a readable .xlsx workbook ({error}). {_RESAVE}") from None
    return {title: rows for title, rows in sheets.items() if len(rows)}


def _sheet_rows(sheet: Any, formulas: Any, path: Path) -> pd.DataFrame:
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as stream:  # a read-only sheet does not report its merged cells
        xml = stream.read()
    for view in (sheet, formulas):
        view.reset_dimensions()  # some programs record a wrong size
    typed = formulas.iter_rows(values_only=True) if re.search(rb"<(\w+:)?f[ >]", xml) else None
    rows, width = {}, 0
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        as_typed = next(typed) if typed else [None] * len(cells)
        if not (cells and any(texts := [*map(_cell_text, cells, as_typed)])):
            continue
        while not texts[-1]:
            texts.pop()
        rows[number], width = texts, max(width, len(texts))
        if number * width > MAX_CELLS:
            raise InputError(
                f"{path}: the sheet {sheet.title} reaches row {number:,} and column {width:,}, "
                f"which is more than {MAX_CELLS:,} cells. Is there a stray cell far from the table?"
            )
    for area in re.findall(rb'mergeCell ref="([A-Z0-9:]+)"', xml):
        left, top, _, bottom = range_boundaries(area.decode())
        if left <= len(rows.get(top, ())):  # a label merged down the rows belongs to each of them
            for number in range(top + 1, min(bottom, max(rows)) + 1):
                if number in rows:
                    rows[number] += [""] * (left - len(rows[number]))
                    rows[number][left - 1] = rows[top][left - 1]
    padded = [texts + [""] * (width - len(texts)) for texts in rows.values()]
    return as_grid(np.array(padded, object).reshape(len(rows), width), [*rows])


def _cell_text(cell: Any, typed: Any) -> str:
    if cell.value is None:
        # A formula that no spreadsheet has calculated yet is text, never an empty cell.
        return typed if isinstance(typed, str) and cell.data_type != "str" else ""
    if type(cell.value) in (int, float):
        if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
            return f"{100 * cell.value:.12g}%"  # as it is shown, and as CSV would have it
        return repr(cell.value).removesuffix(".0")
    return str(cell.value)
