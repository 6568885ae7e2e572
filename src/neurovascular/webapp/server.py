"""The server: its port, its routes, and its life from start to Ctrl-C."""

from __future__ import annotations

import asyncio
import math
import os
import signal
import socket
import threading
import webbrowser
from importlib.util import find_spec
from pathlib import Path

from filelock import FileLock, Timeout
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application

import neurovascular as nv

from . import handlers, transfers
from .guard import Access, NotFound
from .jobs import Jobs
from .pages import PAGES
from .processes import Worker
from .workspace import OWN, Workspace

_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8765
_CLOSING_SECONDS = 3
_LARGEST_FORM = 2**20  # bytes


class Server:
    def __init__(
        self, port: int | None, workspace: str | os.PathLike[str], upload_limit: float
    ) -> None:
        if not 0 < upload_limit < math.inf:
            raise nv.InputError(f"the upload limit must be above 0 MB, not {upload_limit:g}.")
        self.workspace, self.upload_limit = Workspace(workspace), upload_limit
        self._lock = _claim(self.workspace)
        self._sockets = _bind(port)
        port = self._sockets[0].getsockname()[1]
        self.access = Access(port)
        self._origin = f"http://{_LOOPBACK}:{port}"
        self.address = f"{self._origin}/?token={self.access.token}"
        self.jobs = Jobs(self.workspace)
        # Each page has a process, from its first request on, so that none holds up another.
        self._workers = {name: Worker(self.workspace, f"--{name}") for name in PAGES}

    def worker_for(self, page: str) -> Worker:
        return self._workers[page]

    def serve(self, browser: bool) -> None:
        """Until Ctrl-C or SIGTERM. Unfinished jobs go on at the next start."""
        is_main = threading.current_thread() is threading.main_thread()
        self._handlers = {
            n: signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM) if is_main
        }
        try:
            asyncio.run(self._serve(browser))
        finally:
            for number, handler in self._handlers.items():
                signal.signal(number, handler)
            self._lock.release()

    async def _serve(self, browser: bool) -> None:
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        for number in self._handlers:
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
        await self._workers[PAGES[0]].start()
        http = HTTPServer(self._application(), max_body_size=_LARGEST_FORM)
        http.add_sockets(self._sockets)
        self.jobs.resume_all()
        if browser:
            address = f"{self._origin}/?token={self.access.launch_token}"
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        else:
            self.access.launch_token = None
        try:
            await stop.wait()
        finally:
            http.stop()
            closing = asyncio.gather(self.jobs.close(), *(w.stop() for w in self._workers.values()))
            await asyncio.wait([closing], timeout=_CLOSING_SECONDS)
            # A task that is cancelled while it starts a process can wait for it for ever. So each
            # is cancelled here, and `asyncio.run` cancels once more those that are still waiting.
            for task in (others := asyncio.all_tasks() - {asyncio.current_task()}):
                task.cancel()
            if others:
                await asyncio.wait(others, timeout=_CLOSING_SECONDS)

    def _application(self) -> Application:
        page = "|".join(PAGES)
        return Application(
            [
                (rf"/(|{page})", handlers.Page),
                (rf"/api/({page})/answers/(\w+)", handlers.Answer),
                (rf"/api/({page})/activity", handlers.Activity),
                (rf"/api/({page})/jobs", handlers.JobList),
                (rf"/api/({page})/jobs/(\w+)", handlers.NewJob),
                (r"/api/jobs/([\w-]+)(?:/(cancel|continue|remove))?", handlers.OneJob),
                (r"/api/errors", handlers.Errors),
                (r"/api/uploads", transfers.NewUpload),
                (r"/api/uploads/(.+)", transfers.Upload),
                (r"/files/(.+)", transfers.Download, {"path": str(self.workspace.root)}),
                (r"/archives/(.+)", transfers.Archive),
                (r"/assets/(.+)", transfers.Asset, {"path": str(Path(__file__).parent / "static")}),
                (r"/bokeh/(bokeh(?:-api)?\.min\.js)", transfers.Asset, {"path": _bokeh_scripts()}),
            ],
            server=self,
            default_handler_class=NotFound,
            log_function=lambda _: None,  # an address may have the token in it
        )


def _bokeh_scripts() -> str:
    """Where `bokeh.util.paths.static_path` points, without the second that its import takes."""
    package = find_spec("bokeh")
    assert package is not None and package.origin is not None
    return str(Path(package.origin).parent / "server" / "static" / "js")


def _claim(workspace: Workspace) -> FileLock:
    """Two servers would both resume its jobs."""
    root = workspace.root
    if root.exists() and not (root / OWN).is_dir() and (root.is_file() or any(root.iterdir())):
        raise nv.InputError(
            f"{root} is not a workspace and not empty, and the app serves all that is in its "
            "workspace. Name a new or empty folder with --workspace."
        )
    (root / OWN).mkdir(parents=True, exist_ok=True)
    lock = FileLock(root / OWN / "server.lock")
    try:
        lock.acquire(timeout=1)
    except Timeout:
        raise nv.InputError(
            f"another `nvc app` is using {root}. Open the address that it printed, or name "
            "another folder with --workspace."
        ) from None
    (root / OWN / "workers.log").write_bytes(b"")
    return lock


def _bind(port: int | None) -> list[socket.socket]:
    if port is not None and not 0 <= port < 2**16:
        raise nv.InputError(f"the port must lie between 0 and 65535, not {port}.")
    try:
        return bind_sockets(_USUAL_PORT if port is None else port, _LOOPBACK)
    except OSError as error:
        if port is None:
            return bind_sockets(0, _LOOPBACK)
        raise nv.InputError(f"port {port} cannot be used ({error.strerror}).") from None
