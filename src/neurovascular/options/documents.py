"""The options of the commands that write pages and figures, or serve the app."""

from __future__ import annotations

from dataclasses import KW_ONLY
from typing import TYPE_CHECKING

from ..support.files import PathLike
from .base import Options, changed, file, folder, number, required, switch, text, whole
from .groups import RUN, WORKERS

if TYPE_CHECKING:
    from ..workflows.group.result import Group
    from ..workflows.runs.run import Run


class ReportOptions(Options):
    run: Run | Group | PathLike = required(
        changed(RUN, help="a folder that `fit` or `group` wrote")
    )
    _: KW_ONLY
    out: PathLike | None = file("F.html", "where to write", empty="report.html in that folder")
    bands: bool = switch("run `predict` first if the run has no bands", True)


class FiguresOptions(Options):
    paper: str | None = text(
        "PAPER",
        "sten2020, sten2023, sundqvist2024, tesler2023, maith2022 or aydin2021",
        empty="all",
        flag="",
        nargs="?",
    )
    out: PathLike = folder("DIR", "where to write", "figures", "figures")
    _: KW_ONLY
    workers: int | None = changed(WORKERS, help="papers that are drawn at once")


class AppOptions(Options):
    _: KW_ONLY
    port: int | None = whole("N", "the port", empty="8765, or a free one if that is taken")
    browser: bool = switch("open the address in a browser", True)
    workspace: PathLike = folder(
        "DIR", "for uploads, studies and runs", "nvc-workspace", "nvc-workspace"
    )
    upload_limit: float = number("MB", "the largest file that can be added", 2000.0, "2000")
