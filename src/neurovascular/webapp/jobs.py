"""Long work: a process and a record for each job, so that it outlives a tab and the server.

A page's jobs run one after another. Every action resumes when it is called again with the same
name, so continuing a job, after a cancel or a restart, is just that.
"""

from __future__ import annotations

import asyncio
import json
import time
from collections import defaultdict
from dataclasses import asdict, dataclass, field
from pathlib import PurePosixPath
from typing import Any, Literal

from ..support.files import now, write_json
from .pages import page
from .processes import Message, Worker, log_failure
from .workspace import OWN, Workspace

FORMAT = 1
_SECONDS_TO_STOP = 3  # after a cancel; then the process is killed, which every action survives
State = Literal["waiting", "running", "done", "failed", "cancelled"]


@dataclass
class Job:
    """`form` is what was entered. `result` may be a partial one until the job is done."""

    name: str
    page: str
    action: str
    form: dict[str, Any]
    created: str = field(default_factory=now)
    state: State = "waiting"
    result: Message | None = None
    error: Message | None = None

    @property
    def number(self) -> int:
        return int(self.name.rpartition("-")[2])

    @property
    def is_active(self) -> bool:
        return self.state in ("waiting", "running")

    @property
    def subject(self) -> str:
        """A few words that tell it from other jobs."""
        entered = (self.form.get(name) for name in page(self.page).SUBJECT.get(self.action, ()))
        texts = [text for each in entered for text in (each if isinstance(each, list) else [each])]
        names = [*dict.fromkeys(PurePosixPath(str(text)).name for text in texts if text)]
        return ", ".join(names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)


class Jobs:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.folder = workspace, workspace.root / OWN / "jobs"
        self.folder.mkdir(parents=True, exist_ok=True)
        self.by_name: dict[str, Job] = {}
        self._turns: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._workers: dict[str, tuple[Worker, float]] = {}
        self._cancelled: set[str] = set()
        self._revisions: dict[str, int] = defaultdict(int)
        for path in self.folder.glob("*.json"):
            try:
                stored = json.loads(path.read_bytes())
                if stored.pop("format") > FORMAT:
                    raise ValueError("a later release wrote it")
                job = Job(**stored)
                if job.name != path.stem or not job.number or job.action not in page(job.page).JOBS:
                    raise ValueError("it is no job of this app")
                self.by_name[job.name] = job
            except (ValueError, KeyError, TypeError, AttributeError) as error:
                workspace.log_error(f"{OWN}/jobs/{path.name}", f"left out: {error}")

    def resume_all(self) -> None:
        for job in sorted(self.by_name.values(), key=lambda job: job.number):
            if job.is_active:
                self.start(job)

    def submit(self, page_name: str, action: str, form: dict[str, Any]) -> Job:
        for job in self.by_name.values():  # as after a double click
            if job.is_active and (job.page, job.action, job.form) == (page_name, action, form):
                return job
        # Results count too: a name whose record was deleted must not take over their folders.
        taken = [*self.folder.glob("*-*"), *self.workspace.root.glob("*/*-*")]
        ends = [path.name.partition(".")[0].rpartition("-")[2] for path in taken]
        number = 1 + max((int(end) for end in ends if end.isdecimal()), default=0)
        job = Job(f"{action}-{number}", page_name, action, form)
        self.by_name[job.name] = job
        self.start(job)
        return job

    def start(self, job: Job) -> None:
        if job.name not in self._tasks:
            job.state, job.error = "waiting", None
            self._save(job)
            self._tasks[job.name] = asyncio.create_task(self._run(job))

    def cancel(self, job: Job) -> None:
        if job.name in self._workers:
            worker, _ = self._workers[job.name]
            self._cancelled.add(job.name)
            worker.send({"cancel": True})
            asyncio.get_running_loop().call_later(_SECONDS_TO_STOP, worker.kill)
        elif job.name in self._tasks:
            self._tasks.pop(job.name).cancel()
        if job.is_active:
            # Saved at once, so that a restart does not resume it.
            job.state = "cancelled"
            self._save(job)

    def remove(self, job: Job) -> None:
        """Remove a job from the list; its files stay."""
        if job.name not in self._tasks:
            (self.folder / f"{job.name}.json").unlink(missing_ok=True)
            del self.by_name[job.name]

    def status(self, job: Job) -> Message:
        """All but the form and the result, which are fetched when `revision` has changed."""
        worker, began = self._workers.get(job.name, (None, 0.0))
        return {
            **{key: getattr(job, key) for key in ("name", "action", "created", "subject")},
            "state": "stopping" if job.name in self._cancelled else job.state,
            "error": job.error and job.error["message"],
            "revision": self._revisions[job.name],
            "progress": worker and worker.progress,
            "seconds": worker and round(time.monotonic() - began),
        }

    async def close(self) -> None:
        """Stop the work, and leave the records as they are for the next start."""
        tasks = list(self._tasks.values())
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _run(self, job: Job) -> None:
        def watch(reply: Message) -> None:
            if "partial" in reply:
                job.result = reply["partial"]
                self._save(job)

        async with self._turns[job.page]:
            worker = Worker(self.workspace, "--background")
            self._workers[job.name] = worker, time.monotonic()
            job.state = "running"
            self._save(job)
            request = {key: getattr(job, key) for key in ("name", "page", "action", "form")}
            try:
                reply = await worker.ask(request, watch)
            except OSError as error:
                reply = {"error": {"message": f"no process could be started: {error}"}}
            finally:
                await worker.stop()
                del self._workers[job.name], self._tasks[job.name]
                self._cancelled.discard(job.name)
            if "result" in reply:
                job.state, job.result = "done", reply["result"]
            elif job.is_active:
                job.state, job.error = "failed", reply["error"]
                log_failure(self.workspace, request, reply["error"])
            self._save(job)

    def _save(self, job: Job) -> None:
        self._revisions[job.name] += 1
        write_json(self.folder / f"{job.name}.json", {"format": FORMAT, **asdict(job)})
