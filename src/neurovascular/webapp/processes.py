"""The server's end of a worker process."""

from __future__ import annotations

import asyncio
import json
import os
import sys
from collections.abc import Callable
from typing import Any

from ..support.workers import ONE_THREAD, kill_with_descendants
from .workspace import OWN, Workspace

Message = dict[str, Any]
_LONGEST_REPLY = 2**29  # bytes
_FOLDER_VARIABLES = ("NVC_CACHE_DIR", "NVC_DATA_DIR")


class Worker:
    """Runs one request at a time. After a crash, the next request gets a new process."""

    def __init__(self, workspace: Workspace, *flags: str) -> None:
        self.workspace, self.flags = workspace, flags
        self.progress: Message | None = None
        self._process: asyncio.subprocess.Process | None = None
        self._turn = asyncio.Lock()

    async def start(self) -> asyncio.subprocess.Process:
        if self._process is None or self._process.returncode is not None:
            folders = {
                name: os.path.abspath(os.path.expanduser(os.environ[name]))  # noqa: PTH100, PTH111
                for name in _FOLDER_VARIABLES
                if os.environ.get(name)
            }
            # -P: nothing in the workspace can be imported.
            command = [sys.executable, "-P", "-c", f"from {__package__}.worker import main; main()"]
            with (self.workspace.root / OWN / "workers.log").open("ab") as log:
                self._process = await asyncio.create_subprocess_exec(
                    *command,
                    *self.flags,
                    cwd=self.workspace.root,
                    env=ONE_THREAD | os.environ | folders | {"MPLBACKEND": "Agg"},
                    stdin=asyncio.subprocess.PIPE,
                    stdout=asyncio.subprocess.PIPE,
                    stderr=log,
                    limit=_LONGEST_REPLY,
                    process_group=0,  # out of reach of Ctrl-C; Windows ignores this
                )
        return self._process

    async def ask(
        self, request: Message, watch: Callable[[Message], None] | None = None
    ) -> Message:
        """The last reply; `watch` sees the earlier ones."""
        async with self._turn:
            process = await self.start()
            assert process.stdout is not None
            self.send(request)
            try:
                while (line := await process.stdout.readline()).endswith(b"\n"):
                    reply: Message = json.loads(line)
                    if not reply.keys() & {"progress", "partial"}:
                        return reply
                    self.progress = reply.get("progress", self.progress)
                    if watch is not None:
                        watch(reply)
            finally:
                self.progress = None
            if self._process is not process:
                return {"cancelled": True}
            await self.stop()
            cause = "the process that did this work ended early, perhaps for lack of memory."
            return {"error": {"message": cause}}

    def send(self, message: Message) -> None:
        if self._process is not None and self._process.stdin is not None:
            self._process.stdin.write(json.dumps(message).encode() + b"\n")

    def kill(self) -> None:
        if self._process is not None and self._process.returncode is None:
            kill_with_descendants(self._process.pid)

    async def stop(self) -> None:
        self.kill()
        process, self._process = self._process, None
        if process is not None:
            await process.wait()


def log_failure(workspace: Workspace, request: Message, error: Message) -> None:
    """A traceback goes to the log alone."""
    text = "\n".join(filter(None, [error["message"], error.pop("details", "").rstrip()]))
    workspace.log_error(request.get("name") or f"{request['page']}, {request['action']}", text)
