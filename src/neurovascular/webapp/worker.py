"""A process that runs pages' actions, with the workspace as its working directory.

Requests and replies are lines of JSON on standard input and output. Each request gets any number
of `progress` and `partial` replies, and then one `result`, `error` or `cancelled`.
"""

from __future__ import annotations

import json
import logging
import os
import queue
import re
import signal
import sys
import threading
import traceback
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

import psutil

import neurovascular as nv

from ..support.workers import kill_with_descendants
from .forms import FieldError, Form
from .pages import COMMON, page
from .task import Task
from .views import View
from .workspace import Workspace

# What the library logs to show that it is getting on, and is no note on the result.
_PASSING = re.compile(r"^(Compiling|Waiting for another process) |\(\d+ (s|of \d+)\)\.?$")
_LOW_PRIORITY = getattr(psutil, "IDLE_PRIORITY_CLASS", 15)  # Windows has classes


class _Request(logging.Handler):
    """Runs one action, and collects what the library says meanwhile."""

    def __init__(self, request: dict[str, Any], replies: TextIO) -> None:
        super().__init__(logging.INFO)
        self.request, self.replies = request, replies
        self.job = nv.Job(self._progressed)
        self.overall: nv.Progress | None = None
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def reply(self, **message: Any) -> None:
        print(json.dumps(message, allow_nan=False), file=self.replies, flush=True)

    def announce(self, step: str) -> None:
        self._progressed(nv.Progress(step, 0, None))

    def follow(self, step: str) -> None:
        self.overall = nv.Progress(step, 0, None)

    def _progressed(self, progress: nv.Progress) -> None:
        if self.overall is not None:
            is_own = progress.step == self.overall.step
            progress = self.overall = (
                progress if is_own else self.overall._replace(note=progress.step)
            )
        self.reply(progress=progress._asdict())

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage().strip()
        self.announce(text)
        if not _PASSING.search(text):
            self.notes.append(text)

    def _warned(self, message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if category is nv.NvcWarning:
            self.warnings.append(str(message))

    def _with_remarks(self, view: View, form: Form) -> View:
        warned, notes = (
            dict.fromkeys(map(form.in_own_words, [*view.get(key, ()), *heard]))
            for key, heard in (("warnings", self.warnings), ("notes", self.notes))
        )
        remarks = {"warnings": [*warned], "notes": [note for note in notes if note not in warned]}
        return view | remarks | {"settings": sorted(form.used)}

    def run(self) -> None:
        module = page(self.request["page"])
        action = (COMMON | module.ANSWERS | module.JOBS)[self.request["action"]]
        form = Form(module.fields(), self.request["form"], Workspace(Path.cwd()))
        task = Task(
            form,
            self.request.get("name", ""),
            lambda view: self.reply(partial=self._with_remarks(view, form)),
            self.announce,
            self.follow,
        )
        log = logging.getLogger("neurovascular")
        log.addHandler(self)
        try:
            with self.job, warnings.catch_warnings(action="always", category=nv.NvcWarning):
                warnings.showwarning = self._warned
                self.reply(result=self._with_remarks(action(task), form))
        except nv.CancelledError:
            self.reply(cancelled=True)
        except (FieldError, nv.InputError, nv.SimulationError, nv.BuildError, OSError) as error:
            self.reply(error=form.explained(error))
        except Exception as error:
            message = f"Unexpected {type(error).__name__}: {error}. errors.log has the details."
            self.reply(error={"message": message, "details": traceback.format_exc()})
        finally:
            log.removeHandler(self)


def _listen(lines: TextIO, replies: TextIO, waiting: queue.Queue[_Request]) -> None:
    request = None
    for message in map(json.loads, lines):
        if "cancel" not in message:
            waiting.put(request := _Request(message, replies))
        elif request is not None:
            request.job.cancel()
    # The server has gone, perhaps killed. A compiler and a fit's own workers end with us.
    kill_with_descendants(os.getpid())


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which ends us
    if "--background" in sys.argv:
        with suppress(psutil.AccessDenied):  # it is lower already
            psutil.Process().nice(_LOW_PRIORITY)  # so that sliders stay quick during a fit
    # Libraries and child processes must neither read our requests nor print into our replies.
    lines, replies = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    waiting: queue.Queue[_Request] = queue.Queue()
    threading.Thread(target=_listen, args=(lines, replies, waiting), daemon=True).start()
    if "--explore" in sys.argv:
        nv.simulate  # noqa: B018 (imported while the browser is still starting)
    while True:
        waiting.get().run()
