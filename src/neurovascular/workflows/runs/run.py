"""The run folder: a fit with its problem, data, settings and versions."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import MISSING, asdict, dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...errors import InputError, SimulationError
from ...stats.objective import Objective
from ...studies.adjustment import ADJUSTMENT_FILE, Adjustment
from ...studies.folder import fingerprint_of, read_study, save_study
from ...studies.study import Study
from ...support.files import PathLike, atomic_folder, to_json_types, write_json
from ...support.records import Format, damaged
from ...support.store import locked
from ..stored import versions_of
from .settings import Settings
from .state import fit_state

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# 2: the problem may be a study of format 2, and there are settings that format 1 would ignore.
# 3: the likelihood may be adjusted, and `copy` is the fingerprint of the problem as it was saved.
RUN_FORMAT = Format(3, ("finished", "settings", "versions", "fingerprint"), remedy="")


@dataclass(frozen=True, eq=False)
class Run:
    """A fit. `summary` has its statistics, `parameters` its linear values, and `starts` a row for
    each start, best first. `intervals` has the estimates with their uncertainty.
    `result` is a pypesto.Result, on which pyPESTO's plots work.
    """

    folder: Path
    record: Mapping[str, Any]

    def __fspath__(self) -> str:
        return str(self.folder)

    @property
    def settings(self) -> dict[str, Any]:
        """With the defaults of those that have been added since the run was made."""
        defaults = {f.name: f.default for f in fields(Settings) if f.default is not MISSING}
        return defaults | dict(self.record["settings"])

    @property
    def engine(self) -> str:
        """The one that the search ended with, which is not the one asked for if that was wrong."""
        return str(self.settings.get("engine_used", self.settings["engine"]))

    @property
    def versions(self) -> dict[str, str]:
        return dict(self.record["versions"])

    @property
    def finished(self) -> bool:
        return bool(self.record["finished"])

    @property
    def summary(self) -> dict[str, Any]:
        if "summary" not in self.record:
            raise InputError(
                f"{self.folder} has no fit yet; repeat its `nvc fit` command to resume."
            )
        return dict(self.record["summary"])

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self.summary["parameters"])

    def to_dict(self) -> dict[str, Any]:
        """What `nvc fit --json` prints."""
        return dict(to_json_types(self.summary | {"finished": self.finished, "run": self.folder}))

    def plot(self) -> Figure:
        from ...plotting.fits import draw_fit

        return draw_fit(self.study, self.parameters)

    @cached_property
    def problem(self) -> Study:
        """The study as it was given to `fit`."""
        study = read_study(self.folder / "problem" / "problem.yaml")
        if not _is_unchanged(study, self.record):
            raise InputError(
                f"{self.folder / 'problem'} is not the problem that was fitted: its data or tables "
                "have been changed or cut short. Restore them, or fit again into another folder."
            )
        return study

    @cached_property
    def study(self) -> Study:
        """The study as it was fitted, which includes any adjustment for correlated errors."""
        if not self.record.get("summary", {}).get("adjusted"):
            return self.problem
        path = self.folder / ADJUSTMENT_FILE
        study = self.problem.adjusted(Adjustment.read(path)) if path.is_file() else self.problem
        if study.own_adjustment is None:
            raise damaged(path, "it is missing, or of other data", "fit again into another folder")
        return study

    @property
    def intervals(self) -> pd.DataFrame:
        """The estimates with their units and 95 % intervals; empty for a run of release 0.1."""
        table = pd.DataFrame(self.summary.get("intervals", []))
        return table.astype(dict.fromkeys({"lower", "upper"} & {*table}, float))

    @property
    def rivals(self) -> list[dict[str, float]]:
        """The linear values of other optima that fit as well."""
        return [rival["parameters"] for rival in self.summary.get("rivals", [])]

    @property
    def state(self) -> list[str]:
        """The doubts about this fit and its assumptions, which hold for all that is made of it."""
        return fit_state(self.study, self.summary, self.finished)

    @cached_property
    def starts(self) -> pd.DataFrame:
        return pd.read_csv(self.folder / "starts.tsv", sep="\t")

    @cached_property
    def result(self) -> Any:
        import pypesto

        from ...stats.pypesto_problem import as_problem

        objective = Objective(self.study, guarded=False)
        result = pypesto.Result(as_problem(objective))
        for row in self.starts.to_dict("records"):
            x, value = objective.scaled(row), (row["cost"] + objective.offset) / 2
            one = pypesto.result.OptimizerResult(str(row["start"]), x, value, time=row["seconds"])
            one.update_to_full(result.problem)
            result.optimize_result.append(one, sort=False)
        result.optimize_result.sort()
        return result


def open_run(folder: PathLike) -> Run:
    """The run that `fit` wrote to this folder."""
    if not is_run(folder):
        raise InputError(f"{folder} is not a run folder; `nvc fit … --out {folder}` makes one.")
    return Run(Path(folder), RUN_FORMAT.read(Path(folder, "run.json")))


def as_run(run: Run | PathLike) -> Run:
    return run if isinstance(run, Run) else open_run(run)


def is_run(given: object) -> bool:
    return isinstance(given, str | os.PathLike) and Path(given, "run.json").is_file()


def _is_unchanged(study: Study, record: Mapping[str, Any]) -> bool:
    """Whether a run's copy of its problem is still the one that was fitted."""
    if fingerprint_of(study) == record.get("copy", record["fingerprint"]):
        return True
    if "copy" in record or "summary" not in record:
        return "copy" not in record
    # Before format 3 it was taken of the tables in memory, which can differ in a last digit.
    summary, objective = record["summary"], Objective(study, guarded=False)
    with suppress(SimulationError, KeyError):
        chi2 = objective.evaluate(objective.scaled(summary["parameters"])).chi2
        if not math.isclose(chi2, summary["chi2"], rel_tol=1e-3, abs_tol=0.05):
            return False
    return bool(objective.points == summary["points"])


def _require_same(run: Run, study: Study, settings: Settings) -> None:
    stored, given = run.settings, to_json_types(asdict(settings))
    differences = [f"{key} is {stored.get(key)}" for key in given if stored.get(key) != given[key]]
    # The run's own copy counts too, as a later release may write the same study in other words.
    ours = fingerprint_of(study)
    if ours != run.record["fingerprint"] and ours != fingerprint_of(run.problem):
        differences.insert(0, "its problem or data are different")
    if differences:
        raise InputError(
            f"{run.folder} holds another fit ({'; '.join(differences)}). "
            "Repeat that fit's command to resume it, or choose another folder."
        )


@contextmanager
def writing_run(
    folder: PathLike, study: Study, settings: Settings, extras: Mapping[str, Any]
) -> Iterator[Run]:
    """A new run, or the one with these settings that is there; no other fit can write to it.

    `extras` are stored among the settings of a new run, but need not be repeated.
    """
    if not is_run(folder):
        record = {
            "format": RUN_FORMAT.current,
            "finished": False,
            "settings": {**asdict(settings), **extras},
            "versions": versions_of("amici", "petab", "pypesto", "numpy", "scipy"),
            "fingerprint": fingerprint_of(study),
        }
        with atomic_folder(folder) as partial:
            save_study(study, partial / "problem")
            record["copy"] = fingerprint_of(read_study(partial / "problem" / "problem.yaml"))
            write_json(partial / "run.json", record)
    with locked(Path(folder) / ".fit.lock", f"another fit is writing to {folder}."):
        run = open_run(folder)
        _require_same(run, study, settings)
        yield run
