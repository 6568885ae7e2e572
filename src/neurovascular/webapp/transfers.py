"""Files on their way into and out of the workspace."""

from __future__ import annotations

import asyncio
import tempfile
import zipfile
from pathlib import Path
from typing import IO
from urllib.parse import quote

from tornado.web import StaticFileHandler, stream_request_body

import neurovascular as nv

from ..support.files import partial_beside
from .guard import Guarded
from .workspace import UPLOADS

# A report may show its own styles and pictures. It runs no script, and is no page of the app.
_INERT = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_SHOWN = (".png", ".html")
_CHUNK = 2**20  # bytes


class InWorkspace(Guarded):
    def located(self, relative: str) -> Path:
        try:
            return self.server.workspace.path(relative)
        except nv.InputError as error:
            self.refuse(403, str(error))
            raise

    def offer_as(self, name: str) -> None:
        self.set_header("Content-Disposition", f"attachment; filename*=UTF-8''{quote(name)}")


class NewUpload(Guarded):
    def post(self) -> None:
        self.write({"folder": self.server.workspace.new_upload_folder()})


@stream_request_body
class Upload(InWorkspace):
    """One file, written to disk as it arrives."""

    SUPPORTED_METHODS = ("PUT",)  # type: ignore[assignment]
    _partial: IO[bytes] | None = None

    def prepare(self) -> None:
        super().prepare()
        self._target = self.located(f"{UPLOADS}/{self.path_args[0]}")
        folder = self.located(f"{UPLOADS}/{self.path_args[0].partition('/')[0]}")
        if not folder.is_dir() or folder not in self._target.parents or "\\" in self.path_args[0]:
            self.refuse(403, "A file has to go into the folder of its upload.")
        if self._target.exists():
            self.refuse(409, f"{self._target.name} is there already.")
        size, limit = self.request.headers.get("Content-Length", ""), self.server.upload_limit
        if not size.isdecimal() or "Transfer-Encoding" in self.request.headers:
            self.refuse(411, "An upload has to state its size.")
        if int(size) > limit * 1e6:
            self.refuse(413, f"{self._target.name} is larger than the limit of {limit:g} MB.")
        self.request.connection.set_max_body_size(int(size))  # type: ignore[union-attr]
        try:
            self._target.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            self.refuse(409, f"{self._target.name} has no place: {error.strerror}.")
        self._partial = partial_beside(self._target).open("wb")

    def data_received(self, chunk: bytes) -> None:
        if self._partial is not None:
            self._partial.write(chunk)

    def put(self, relative: str) -> None:
        assert self._partial is not None
        self._partial.close()
        Path(self._partial.name).rename(self._target)
        self.write({"path": f"{UPLOADS}/{relative}"})

    def on_finish(self) -> None:
        if self._partial is not None:
            self._partial.close()
            Path(self._partial.name).unlink(missing_ok=True)

    def on_connection_close(self) -> None:
        super().on_connection_close()
        self.on_finish()


class Asset(Guarded, StaticFileHandler):
    """The app's own scripts and styles, and the plotting library's."""


class Download(InWorkspace, StaticFileHandler):
    def prepare(self) -> None:
        super().prepare()
        self.located(self.path_args[0])

    @classmethod
    def get_content_version(cls, abspath: str) -> str:
        """Tornado would read the whole file for this, and only once."""
        status = Path(abspath).stat()
        return f"{status.st_mtime_ns}-{status.st_size}"

    def compute_etag(self) -> str | None:
        return self.absolute_path and f'"{self.get_content_version(self.absolute_path)}"'

    def set_extra_headers(self, path: str) -> None:
        self.set_header("Content-Security-Policy", _INERT)
        if path.startswith(f"{UPLOADS}/") or not path.endswith(_SHOWN):
            self.offer_as(Path(path).name)


class Archive(InWorkspace):
    """A study or a run as a zip file."""

    async def get(self, relative: str) -> None:
        if not (folder := self.located(relative)).is_dir():
            self.refuse(404, f"{relative} is not a folder.")
        self.set_header("Content-Type", "application/zip")
        self.offer_as(f"{folder.parent.name}-{folder.name}.zip")
        with tempfile.TemporaryFile() as packed:
            await asyncio.to_thread(_pack, folder, packed)
            packed.seek(0)
            while chunk := packed.read(_CHUNK):
                self.write(chunk)
                await self.flush()


def _pack(folder: Path, packed: IO[bytes]) -> None:
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(folder.rglob("*")):
            name = path.relative_to(folder.parent)
            is_hidden = any(part.startswith(".") for part in name.parts)
            if path.is_file() and path.resolve() == path and not is_hidden:
                archive.write(path, name)
