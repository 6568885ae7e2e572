"""The pages, and the requests that their scripts make."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import jinja2

import neurovascular as nv

from .forms import Field
from .guard import Guarded
from .jobs import Job
from .pages import COMMON, PAGES, page
from .processes import log_failure
from .workspace import ERROR_LOG

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"sort_keys": False}
_LOG_SHOWN = 20_000  # characters from its end


def rendered(name: str, fields: Mapping[str, Field], **facts: Any) -> str:
    """A page's HTML. Its template takes each field that it places out of a copy of `fields`."""
    titles = {each: page(each).TITLE for each in PAGES}
    facts |= {"page": name, "titles": titles, "catalogue": nv.list(), "version": nv.__version__}
    return _TEMPLATES.get_template(f"{name}.html.jinja").render(facts, fields=dict(fields))


class Page(Guarded):
    def get(self, name: str) -> None:
        name, server = name or PAGES[0], self.server
        facts = {"workspace": server.workspace.root, "upload_limit": server.upload_limit}
        self.write(rendered(name, page(name).fields(), **facts))


class WithForm(Guarded):
    def entered(self, name: str, action: str, kind: str) -> dict[str, Any]:
        if action not in getattr(page(name), kind) and (kind == "JOBS" or action not in COMMON):
            self.refuse(404, "There is no such action.")
        try:
            form = json.loads(self.request.body, parse_constant=str)
        except (ValueError, RecursionError):
            form = None
        if not isinstance(form, dict):
            self.refuse(400, "A request has to be a JSON object.")
        return dict(form)


class Answer(WithForm):
    async def post(self, name: str, action: str) -> None:
        request = {"page": name, "action": action, "form": self.entered(name, action, "ANSWERS")}
        reply = await self.server.worker_for(name).ask(request)
        if "error" in reply:
            # A slider passes through many values at which a model has no rest.
            if name != "explore" or "details" in reply["error"]:
                log_failure(self.server.workspace, request, reply["error"])
            self.set_status(422)
        self.write(reply)


class Activity(Guarded):
    """What a slow answer is waiting for, such as a compile; and a way to give it up."""

    def get(self, name: str) -> None:
        self.write({"progress": self.server.worker_for(name).progress})

    async def post(self, name: str) -> None:
        await self.server.worker_for(name).stop()
        self.write({})


class JobList(WithForm):
    def get(self, name: str) -> None:
        jobs = self.server.jobs
        own = [job for job in jobs.by_name.values() if job.page == name]
        self.write({"jobs": [jobs.status(j) for j in sorted(own, key=lambda job: -job.number)]})


class NewJob(WithForm):
    def post(self, name: str, action: str) -> None:
        job = self.server.jobs.submit(name, action, self.entered(name, action, "JOBS"))
        self.write({"name": job.name})


class OneJob(Guarded):
    def job(self, name: str) -> Job:
        if name not in self.server.jobs.by_name:
            self.refuse(404, "There is no such job.")
        return self.server.jobs.by_name[name]

    def get(self, name: str, _: str | None) -> None:
        self.write(asdict(self.job(name)))

    def post(self, name: str, order: str | None) -> None:
        job = self.job(name)
        if order == "cancel":
            self.server.jobs.cancel(job)
        elif order == "continue" and (job.state != "done" or (job.result or {}).get("go_on")):
            self.server.jobs.start(job)
        elif order == "remove":
            self.server.jobs.remove(job)
        self.write(self.server.jobs.status(job))


class Errors(Guarded):
    def get(self) -> None:
        path = self.server.workspace.root / ERROR_LOG
        text = path.read_text("utf-8", "replace") if path.is_file() else ""
        self.write({"text": text[-_LOG_SHOWN:]})
