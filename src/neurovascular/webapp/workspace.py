"""The one folder that requests may read and write, and the log of errors in it."""

from __future__ import annotations

import itertools
import os
import re
from pathlib import Path

import neurovascular as nv

from ..support.files import now

OWN = ".app"  # the app's records; like every hidden name, never served
UPLOADS = "uploads"
ERROR_LOG = "errors.log"
_LONGEST_NAME = 200  # bytes; file systems allow 255, and a partial file's prefix needs some


class Workspace:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.root = Path(folder).expanduser().resolve()

    def path(self, relative: str) -> Path:
        """Where a request's path leads. It may not climb, be hidden, or follow a link out."""
        parts = re.split(r"[/\\]", relative)
        if all(map(_is_plain, parts)) and not relative.startswith("~"):
            path = self.root.joinpath(*parts).resolve()
            if path.is_relative_to(self.root):
                return path
        raise nv.InputError(f"{relative} is not a path inside the workspace.")

    def new_upload_folder(self) -> str:
        """Files that are dropped together stay together, and replace no earlier ones."""
        (self.root / UPLOADS).mkdir(exist_ok=True)
        # Sidecars are looked for up to the nearest such file, which could lie outside.
        description = '{"Name": "Files added in the app", "BIDSVersion": "1.9.0"}\n'
        (self.root / UPLOADS / "dataset_description.json").write_text(description)
        for number in itertools.count(1):
            if not (folder := self.root / UPLOADS / str(number)).exists():
                folder.mkdir()
                break
        return f"{UPLOADS}/{folder.name}"

    def log_error(self, where: str, message: str) -> None:
        with (self.root / ERROR_LOG).open("a", encoding="utf-8", errors="replace") as log:
            log.write(f"{now()} {where}: {message}\n")


def _is_plain(name: str) -> bool:
    size = len(name.encode(errors="replace"))
    return 0 < size <= _LONGEST_NAME and name[0] != "." and not re.search(r"[\0-\x1f]", name)
