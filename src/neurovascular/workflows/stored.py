"""Results that are a folder: a record, tables and a picture, written by work that can resume."""

from __future__ import annotations

import platform
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from ..errors import InputError
from ..studies.folder import save_study
from ..studies.study import Study
from ..support import __version__
from ..support.files import PathLike, atomic_folder, to_json_types, write_json, write_table
from ..support.records import Format, Record, damaged, read_arrays
from ..support.results import Result
from ..support.store import Arrays, locked, remove_partial_files

PIECES, CURVES = "pieces", "curves.npz"


def record_format(number: int) -> Format:
    return Format(number, ("finished", "fingerprint"), remedy="run it again into another folder")


@dataclass(frozen=True, eq=False)
class Stored(Result):
    """`record` is the content of the file NAME.json."""

    NAME: ClassVar[str]
    PICTURE: ClassVar[str]
    FORMAT: ClassVar[Format] = record_format(1)

    folder: Path
    record: Record = field(repr=False)

    def __fspath__(self) -> str:
        return str(self.folder)

    @classmethod
    def record_in(cls, folder: PathLike) -> Path:
        return Path(folder, f"{cls.NAME}.json")

    @classmethod
    def open(cls, folder: PathLike) -> Self:
        if not (path := cls.record_in(folder)).is_file():
            raise InputError(f"{folder} is not the folder of a {cls.NAME}: it has no {path.name}.")
        found = cls(Path(folder), cls.FORMAT.read(path))
        if not found._has_result():
            raise InputError(
                f"The {cls.NAME} in {folder} is not finished. Repeat its command to resume it."
            )
        return found

    def _has_result(self) -> bool:
        return bool(self.record["finished"])

    @classmethod
    def require_free(cls, folder: Path) -> None:
        """Refuse a folder that holds something else; to be called before long work."""
        is_taken = folder.is_file() or (folder.is_dir() and any(folder.iterdir()))
        if is_taken and not cls.record_in(folder).exists():
            raise InputError(
                f"{folder} already exists and is not a {cls.NAME}; choose another name."
            )

    @classmethod
    @contextmanager
    def writing(
        cls, folder: Path, fingerprint: str, study: Study | None = None
    ) -> Iterator[Record]:
        """The record of a new result, or of the same one that is there; no one else writes to it.

        A new folder gets a copy of the `study`.
        """
        name, path = cls.NAME, cls.record_in(folder)
        if not path.exists():
            record = {"format": cls.FORMAT.current, "version": __version__, "finished": False}
            with atomic_folder(folder) as partial:
                if study is not None:
                    save_study(study, partial / "problem")
                write_json(cls.record_in(partial), record | {"fingerprint": fingerprint})
        with locked(folder / f".{name}.lock", f"Another {name} is being written to {folder}."):
            if (record := cls.FORMAT.read(path))["fingerprint"] != fingerprint:
                raise InputError(
                    f"{folder} holds a {name} of other data or with other options. Repeat that "
                    f"{name}'s command to resume it, or choose another folder."
                )
            remove_partial_files(folder)
            yield record

    @classmethod
    def finish(cls, folder: Path, record: Record, tables: Mapping[str, pd.DataFrame]) -> Self:
        """Write the tables and the picture, and last of all the record that vouches for them."""
        from ..plotting.style import save_figure  # workers need not import Matplotlib

        for name, table in tables.items():
            write_table(folder / f"{name}.tsv", table)
        found = cls(folder, to_json_types(record))
        save_figure(found.plot(), folder / cls.PICTURE)
        write_json(cls.record_in(folder), found.record)
        if found.record["finished"]:
            shutil.rmtree(folder / PIECES, ignore_errors=True)
        return found

    @classmethod
    def give_up(cls, folder: Path) -> None:
        """Remove unfinished work, and the folder unless something else was put into it."""
        shutil.rmtree(folder / PIECES, ignore_errors=True)
        with suppress(OSError):
            for path in (cls.record_in(folder), folder / f".{cls.NAME}.lock"):
                path.unlink()
            folder.rmdir()

    @cached_property
    def curves(self) -> Arrays:
        """The arrays behind the picture."""
        return read_arrays(self.folder / CURVES)

    def _summary(self, keys: str) -> dict[str, Any]:
        paths = {"folder": self.folder, "picture": self.folder / self.PICTURE}
        return paths | {key: self.record[key] for key in keys.split()}

    def _read_table(self, name: str, rows: int, texts: str, numbers: str = "") -> pd.DataFrame:
        """The columns of `texts` are never numbers, as a region may be called NA, or 01."""
        path = self.folder / f"{name}.tsv"
        try:
            table = pd.read_csv(path, sep="\t", converters=dict.fromkeys(texts.split(), str))
            if len(table) != rows or not {*numbers.split()} <= {*table}:
                raise ValueError("it lacks rows or columns")
        except (OSError, ValueError) as error:
            raise damaged(path, error, self.FORMAT.remedy) from None
        return table


def versions_of(*tools: str) -> dict[str, str]:
    """Those of this package, of Python and of the `tools`, for a result's record."""
    own = {"neurovascular": __version__, "python": platform.python_version()}
    return own | {name: version(name) for name in tools}
