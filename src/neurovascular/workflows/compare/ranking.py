"""Fitting several models to the same series, and ranking them."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...errors import InputError, NvcWarning, SimulationError
from ...options.base import takes
from ...options.groups import Computing
from ...options.models import CompareOptions
from ...stats.compared import held_out
from ...stats.curvature import flat_groups
from ...stats.laplace import log_evidence
from ...studies.folder import load_study
from ...studies.noise import with_noise
from ...studies.priors import FLAT, with_prior
from ...studies.study import Study
from ...support.checks import listed
from ...support.deadline import Deadline
from ...support.files import PathLike, atomic_folder, write_json, write_table
from ...support.notices import warn
from ...support.progress import log
from ...support.records import Format
from ...support.results import Result
from ..fit.search import compile_solvers, enough_starts, fit
from ..runs.run import Run, as_run
from . import same_series
from .scores import Scored, among_equal_fits, differences, on_one_likelihood

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = Format(1)
_RECORD = "comparison.json"
_FIGURE = "comparison.png"
# The likelihood orders models as χ² does, and is still fair where noise is estimated.
_CRITERIA = {
    "chi2": ("llh", -1),
    "aicc": ("aicc", 1),
    "bic": ("bic", 1),
    "held_out": ("held_out_llh", -1),
    "evidence": ("log_evidence", -1),
}


@dataclass(frozen=True, eq=False)
class Comparison(Result):
    """`ranking` has a row for each model, best first by the criterion `ranked_by`: held_out,
    evidence or bic. `difference` is how far a model is behind the first, `difference_se` its
    standard error, and `tied` whether that is too little to tell. docs/comparing-models.md has all
    the columns.

    `series` are the data with their role, and `runs` the fits to those whose role is fit.
    `held_out` says what the held-out error was measured on. `notes` are warnings.
    """

    problem: str
    data: str
    ranking: pd.DataFrame = field(repr=False)
    series: pd.DataFrame = field(repr=False)
    runs: dict[str, Run] = field(repr=False)
    held_out: str | None
    finished: bool
    notes: list[str]
    folder: Path
    ranked_by: str

    @property
    def winner(self) -> str | None:
        """The first model, unless these data cannot tell it from another."""
        tied = self.ranking.loc[self.ranking["tied"], "model"]
        return str(tied.iloc[0]) if len(tied) == 1 else None

    @property
    def verdict(self) -> str:
        if self.winner is not None:
            return f"{self.winner} is the clear winner."
        *others, last = self.ranking.loc[self.ranking["tied"], "model"]
        return f"It is a tie: these data cannot tell {', '.join(others)} and {last} apart."

    def summary(self) -> dict[str, Any]:
        keys = "problem data ranking ranked_by winner verdict held_out finished notes".split()
        return {key: getattr(self, key) for key in keys} | {"figure": self.folder / _FIGURE}

    def plot(self) -> Figure:
        from ...plotting.models_compared import draw_comparison

        return draw_comparison(self)


def information_criteria(llh: float, parameters: int, points: int) -> dict[str, float]:
    """AICc and BIC. AICc is NaN unless there are at least two more points than parameters."""
    spare = points - parameters - 1
    correction = 2 * parameters * (parameters + 1) / spare if spare > 0 else math.nan
    return {
        "aicc": -2 * llh + 2 * parameters + correction,
        "bic": -2 * llh + parameters * math.log(points),
    }


@takes(CompareOptions)
def compare(options: CompareOptions) -> Comparison:
    """Fit several models from scratch to a problem's series, and rank them.

    `out` gets a run folder for each model. The noise and the prior hold for every one, and all fits
    share the time limit. An empty list for `hold_out` predicts nothing.
    """
    deadline = Deadline.within(options.time_limit)
    study = with_noise(load_study(options.problem, options.data), options.noise)
    prior = (study.info.prior_run or study.info.prior) if options.prior is None else options.prior
    study = with_prior(study, FLAT)
    observables = None if options.observables is None else listed(options.observables)
    hold_out = None if options.hold_out is None else listed(options.hold_out)
    series = same_series.fitted_series(study, options.experiments, observables)
    series = same_series.with_held_out(study, series, hold_out or [], observables)
    rivals = same_series.templates(study, options.models, series["experiment"].iloc[0])
    named = [*(observables or []), *(name.partition(":")[2] for name in hold_out or [])]
    series = same_series.common_series(series, rivals, named)
    used = list(series["experiment"].unique())
    tables = {"": series}
    if hold_out is None and len(used) > 1:
        for name in used:
            roles = np.where(series["experiment"] == name, "validation", "fit")
            tables[name] = series.assign(role=roles)
    with warnings.catch_warnings(record=True) as caught:  # said once, not for every fit
        warnings.simplefilter("always", NvcWarning)
        studies = {
            (label, left_out): with_prior(same_series.rival_study(study, template, table), prior)
            for label, template in rivals.items()
            for left_out, table in tables.items()
        }
    notes = same_series.unequal_conditions(study, used)
    notes += dict.fromkeys(str(item.message) for item in caught if item.category is NvcWarning)
    folder = _open_folder(options.out)
    for template in rivals.values():
        deadline = deadline.shifted(compile_solvers(template.model, ("fast", "amici")))
    search = {"starts": options.starts, "seed": options.seed, "start": "scratch"} | options.of(
        Computing
    )
    runs = _fit_all(studies, folder, search, deadline, notes)
    comparison = _ranked(study, series, list(rivals), runs, len(tables) > 1, notes, folder)
    _save(comparison)
    warn(*comparison.notes)
    return comparison


def _save(comparison: Comparison) -> None:
    from ...plotting.style import save_figure

    record: dict[str, Any] = {"format": FORMAT.current} | comparison.summary()
    save_figure(comparison.plot(), record.pop("figure"))
    write_table(comparison.folder / "ranking.tsv", comparison.ranking)
    write_json(comparison.folder / _RECORD, record)


def tied_runs(folder: Path) -> dict[str, Run]:
    """The fits of a comparison's models that tie, or else its best two; none in other folders."""
    if not (folder / _RECORD).is_file():
        return {}
    rows = FORMAT.read(folder / _RECORD).get("ranking")
    if not rows:
        raise InputError(f"{folder} has no ranking yet. Repeat its `nvc compare` command.")
    chosen = [row["model"] for at, row in enumerate(rows) if at < 2 or row.get("tied")]
    return {name: as_run(folder / name) for name in chosen}


def _open_folder(out: PathLike) -> Path:
    folder = Path(out)
    if not (folder / _RECORD).is_file():
        with atomic_folder(folder) as partial:
            write_json(partial / _RECORD, {"format": FORMAT.current})
    FORMAT.read(folder / _RECORD)
    return folder


def _fit_all(
    studies: dict[tuple[str, str], Study],
    folder: Path,
    options: dict[str, Any],
    end: Deadline,
    notes: list[str],
) -> dict[tuple[str, str], Run | None]:
    """Each fit may use an equal part of the time that is left. None marks one that failed."""
    runs: dict[tuple[str, str], Run | None] = {}
    for (label, left_out), study in studies.items():
        name = f"{label}-without-{left_out}" if left_out else label
        log.info(f"Fitting {name} ({len(runs) + 1} of {len(studies)}).")
        share = max(end.left, 1e-3) / (len(studies) - len(runs)) if end.is_set else None
        try:
            own: dict[str, Any] = options | {"starts": options["starts"] or enough_starts(study)}
            runs[label, left_out] = fit(study, out=folder / name, time_limit=share, **own)
        except SimulationError as error:
            runs[label, left_out] = None
            notes.append(f"{name} could not be fitted, and has no rank: {error}")
    return runs


def _held_out(
    folds: list[dict[str, Run | None]],
) -> tuple[pd.DataFrame, dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Each model's error and residuals on all folds' validation series, and the error's range.

    A model that fails in one fold has none.
    """
    labels = [
        label
        for label in folds[0]
        if all((run := f[label]) and run.summary["validation_chi2"] is not None for f in folds)
    ]
    table = pd.DataFrame(0.0, labels, ["held_out_points", "held_out_chi2", "held_out_llh"])
    residuals = {label: np.empty(0) for label in labels}
    changes = {label: np.zeros(2) for label in labels}
    for fold in folds if labels else ():
        runs = {label: run for label, run in fold.items() if run and label in labels}
        unseen = {label: (held_out(run.problem), run.parameters) for label, run in runs.items()}
        for label, own in on_one_likelihood(unseen, _engine(runs), refit=False).items():
            chi2 = runs[label].summary["validation_chi2"]
            table.loc[label] += own.objective.points, chi2, own.llh
            residuals[label] = np.append(residuals[label], own.residuals)
            changes[label] += among_equal_fits(own, runs[label].starts)
    return table, residuals, changes


def _engine(runs: Mapping[str, Run]) -> str:
    return next((run.engine for run in runs.values() if run.engine != "fast"), "fast")


def _statistics(run: Run, scored: Scored) -> dict[str, Any]:
    objective, x = scored.objective, scored.x
    # A direction that changes nothing cannot fit noise, so it is not held against a model.
    counted = len(objective.ids) - len(flat_groups(objective, x))
    statistics: dict[str, Any] = {"estimated": len(objective.ids), "parameters": counted}
    statistics |= {key: run.summary[key] for key in ("points", "chi2", "cutoff", "passed")}
    llh = scored.llh if objective.adjustment or run.study.adjustment else run.summary["llh"]
    statistics |= {"llh": llh, "log_evidence": math.nan}
    if run.study.info.prior is not None:  # otherwise it would say how wide the bounds were drawn
        with suppress(SimulationError):
            statistics["log_evidence"] = log_evidence(objective, x)
    return statistics | information_criteria(llh, counted, objective.points)


def _ranked(
    study: Study,
    series: pd.DataFrame,
    labels: list[str],
    runs: dict[tuple[str, str], Run | None],
    in_turn: bool,
    notes: list[str],
    folder: Path,
) -> Comparison:
    main = {label: run for label in labels if (run := runs[label, ""]) is not None}
    if not main:
        raise SimulationError(" ".join(["no model could be fitted.", *notes]))
    fits = {label: (run.problem, run.parameters) for label, run in main.items()}
    scored = on_one_likelihood(fits, _engine(main), refit=True)
    folds = dict.fromkeys(left for _, left in runs if bool(left) == in_turn)
    unseen, misses, changes = _held_out(
        [{label: runs[label, left] for label in main} for left in folds]
    )
    rows = [{"model": label} | _statistics(run, scored[label]) for label, run in main.items()]
    ranking = pd.DataFrame(rows).join(unseen, on="model")
    ranking = ranking.sort_values("bic", kind="stable", ignore_index=True)
    for name, (column, sign) in _CRITERIA.items():
        ranking[f"rank_{name}"] = (sign * ranking[column]).rank(method="min")
    if not series["sem"].isna().any():
        ranking["rank_chi2"] = ranking["chi2"].rank(method="min")
    complete = (name for name in ("held_out", "evidence") if ranking[f"rank_{name}"].notna().all())
    ranked_by = next(complete, "bic")
    ranking = ranking.sort_values(f"rank_{ranked_by}", kind="stable", ignore_index=True)
    column, sign = _CRITERIA[ranked_by]
    criterion = ranking.set_index("model")[column] * (1 if sign > 0 else -2)
    fitted = {label: own.residuals for label, own in scored.items()}
    if ranked_by == "held_out":
        ranking = ranking.join(differences(criterion, misses, changes))
        if (ranking["tied"] != differences(criterion, misses)["tied"]).any():
            notes.append(
                "Equally good fits predict the held-out data so differently that models tie which "
                "look far apart. Fit more kinds of series, or use a prior."
            )
    else:
        ranking = ranking.join(differences(criterion, fitted))
    if ranked_by == "evidence" and any(run.study.quantities for run in main.values()):
        # Laplace's evidence is too rough for a cell-type model to decide between equal fits.
        alike = differences(-2 * ranking.set_index("model")["llh"], fitted)["tied"]
        ranking["tied"] |= alike
    held = series.loc[series["role"] == "validation", ["experiment", "observable"]]
    judged = ", ".join(f"{e}:{o}" for e, o in held.drop_duplicates().to_numpy()) or None
    judged = "each experiment, left out in turn" if in_turn else judged
    finished = all(run is not None and run.finished for run in runs.values())
    notes = [*notes, *_cautions(ranking, ranked_by, series, judged, main, finished)]
    return Comparison(
        study.id, study.data, ranking, series, main, judged, finished, notes, folder, ranked_by
    )


def _cautions(
    ranking: pd.DataFrame,
    ranked_by: str,
    series: pd.DataFrame,
    held_out: str | None,
    main: dict[str, Run],
    finished: bool,
) -> list[str]:
    notes = [f"{label}: {doubt}" for label, run in main.items() for doubt in run.state]
    if undefined := ", ".join(ranking.loc[ranking["aicc"].isna(), "model"]):
        notes.append(f"AICc is undefined for {undefined}: too many parameters for so few points.")
    if held_out and (failed := ", ".join(ranking.loc[ranking["held_out_llh"].isna(), "model"])):
        notes.append(f"The held-out series could not be simulated for {failed}.")
    if series["sem"].isna().any():
        notes.append("Noise is estimated, so χ² says little; those ranks follow the likelihood.")
    if not finished:
        notes.append("Not every fit is finished, so the ranks may change; run it again.")
    bent = [label for label, run in main.items() if run.study.quantities]
    if ranked_by == "evidence" and bent:
        notes.append(
            f"The evidence of {', '.join(bent)} is only a guide: it counts one mode as normal, and "
            "cell-type models have several bent ones. So a model wins only if it also fits clearly "
            "better. Hold some data out for a firmer order."
        )
    return notes
