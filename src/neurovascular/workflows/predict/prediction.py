"""Bands around a run's predictions: credible intervals, and the envelope of accepted sets."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...mcmc.warmup.schedule import MOST_STEPS
from ...model.setup import stimulus_spans
from ...options.base import takes
from ...options.groups import Computing
from ...options.models import FEWEST_DRAWS, PredictOptions
from ...stats.objective import Objective
from ...studies.folder import load_study
from ...studies.scenario import Scenario
from ...studies.series import OBSERVABLE_PREFIX
from ...support.deadline import Deadline
from ...support.files import PathLike, write_json, write_table
from ...support.notices import quietly, warn
from ...support.records import read_json, restore
from ...support.results import Result
from ...support.store import Store
from ..runs import checkpoints
from ..runs.run import Run, as_run
from ..sample.chains import TimeUp, sample
from ..sample.samples import HMC, read_samples
from .accepted_sets import Acceptance
from .against import measured_beside, scores
from .candidates import Candidates, candidates
from .curves import Request, request_for, simulate_all
from .settled import doubt_about_curves

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FOLDER = "predict"
OWN_EXPERIMENTS = "experiments"
# 0 draws are as many as suit.
_DEFAULTS = {"level": 0.95, "draws": 0, "envelope": False, "explore": 64, "seed": 0}
_ENVELOPE = ["envelope_lower", "envelope_upper"]
_CREDIBLE = ["credible_lower", "credible_median", "credible_upper"]
_SAMPLING_SECONDS = 1800.0  # without a time limit
_LONGER = 1.6  # the factor by which chains are lengthened while the curves have not converged
_MOST_EXTENSIONS = 6
_MOST_VALUES = 200_000_000  # sets × series × times that are held in memory


@dataclass(frozen=True)
class Prediction(Result):
    """`bands` has `experiment`, `observable`, `time` (s), `fit`, `envelope_lower`,
    `envelope_upper`, `credible_lower`, `credible_median` and `credible_upper`.

    `labels` says what each band is; one that could not be made is NaN and has no label. Bands
    show the uncertainty of the model's output, without measurement noise. `notes` are warnings.
    `converged` judges the drawn curves themselves; it is None if there are no draws.
    `against` has `chi2`, `unchanged_chi2`, their `verdict`, and the measured `points`.
    """

    name: str
    problem: str
    data: str
    bands: pd.DataFrame = field(repr=False)
    labels: dict[str, str]
    level: float
    accepted_sets: int
    draws: int
    finished: bool
    notes: list[str]
    units: dict[str, str] = field(repr=False)
    stimuli: dict[str, list[tuple[float, float]]] = field(repr=False)
    folder: Path
    run: Run = field(repr=False)
    converged: bool | None = None
    against: dict[str, Any] | None = field(default=None, repr=False)

    def summary(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("stimuli", "run")}

    def plot(self) -> Figure:
        from ...plotting.intervals import draw_prediction

        return draw_prediction(self, self.run.study)


@takes(PredictOptions)
def predict(options: PredictOptions) -> Prediction:
    """Credible bands of a fitted run's outputs, stored in its folder `predict/<name>`.

    The default is every experiment of the study. The run is sampled until these curves have
    converged, for at most the time limit or half an hour; without convergence there is no band.
    Calling it again continues.

    An `envelope` samples nothing. It spans the accepted sets among the fit, its profiles and
    samples, and further tries to find one.
    """
    name = options.name
    deadline = Deadline.within(options.time_limit)
    run = as_run(options.run)
    scenario = Scenario.of(options)
    request = request_for(run, scenario, options.outputs, options.until, options.step)
    objective = checkpoints.objective_of(run)
    fitted = request.simulate(objective, run.parameters)
    beside = None
    if options.against is not None:
        if not options.set:
            raise InputError("--against scores an intervention; describe that with --set.")
        beside = scores(measured_beside(run, objective, request, load_study(options.against)))
    asked = [request.outputs, [each.label for each in request.scenarios], request.times]
    if name is None:
        plain = (
            scenario == Scenario()
            and options.outputs is None
            and options.until is None
            and options.step is None
        )
        name = OWN_EXPERIMENTS if plain else f"{request.outputs[0]}-{checkpoints.digest(asked)[:6]}"
    if not re.fullmatch(r"\w[\w-]{0,99}", name):
        raise InputError(f"the name {name!r} may have letters, digits, _ and - only.")
    given = {key: getattr(options, key) for key in _DEFAULTS}
    given |= {
        "envelope": options.envelope or options.explore is not None,
        "request": checkpoints.digest(asked),
    }
    with (
        options.pool() as pool,
        checkpoints.working_in(run, f"{FOLDER}/{name}", given, _DEFAULTS, (*_DEFAULTS,)) as place,
    ):
        folder, settings = place
        room, computing = _MOST_VALUES // len(fitted), options.of(Computing)
        # What the search or the sampler leaves of the time goes to simulating what it found.
        enough = deadline.share(0.6) if deadline.is_set else deadline.at_most(_SAMPLING_SECONDS)

        def predicted() -> Prediction:
            sets = candidates(run, objective, settings, room, pool, enough)
            if len(sets.x) > room:
                raise InputError("these bands need too much memory: ask for fewer times or draws.")
            store = Store(pool, folder / "batches", deadline)
            simulated = simulate_all(objective, request, sets.x, settings["envelope"], store)
            return _summarise(run, objective, request, fitted, sets, simulated, settings, folder)

        prediction = predicted()
        for _ in range(0 if settings["envelope"] else _MOST_EXTENSIONS):
            if prediction.converged or not _sample_further(run, enough, computing):
                break
            prediction = predicted()
        prediction = replace(prediction, against=beside)
        write_table(folder / "bands.tsv", prediction.bands)
        stored = {k: v for k, v in vars(prediction).items() if k not in ("bands", "folder", "run")}
        write_json(folder / "summary.json", stored)
    warn(*prediction.notes)
    return prediction


def _sample_further(run: Run, until: Deadline, computing: Mapping[str, Any]) -> bool:
    """Begin or lengthen the run's chains; false if they cannot go on."""
    with quietly():
        samples = read_samples(run)
        if until.passed or (samples and (samples.sampler != HMC or samples.samples >= MOST_STEPS)):
            return False
        steps = None
        if samples is not None and samples.finished:
            steps = min(math.ceil(_LONGER * samples.samples), MOST_STEPS)
        try:
            sample(run, samples=steps, time_limit=until.left, **computing)
        except TimeUp:
            return False
    return True


def _envelope(
    objective: Objective, x: np.ndarray, simulated: Mapping[str, np.ndarray], notes: list[str]
) -> np.ndarray:
    """The curves of the distinct accepted sets among `x`."""
    values, (chi2, cost) = simulated["values"], simulated["scores"].T
    accepted = Acceptance.around(objective, cost.min()).room(chi2, cost) >= 0
    ran = ~np.isnan(values).any(axis=1)
    # A chain repeats a set whenever it rejects a step.
    _, distinct = np.unique(x[accepted & ran], axis=0, return_index=True)
    inside = values[accepted & ran][distinct]
    if failed := int((accepted & ~ran).sum()):
        notes.append(f"The envelope leaves out {failed} sets that fail under this protocol.")
    if len(inside) < 2:
        cause = (
            "too few accepted sets were found" if accepted.any() else "no set passes the χ² test"
        )
        notes.append(f"There is no envelope, because {cause}.")
    return inside  # type: ignore[no-any-return]


def _credible(rows: pd.DataFrame, draws: np.ndarray, level: float, notes: list[str]) -> np.ndarray:
    """The lower end, median and upper end of each row.

    A draw that fails could lie anywhere, so it counts as beyond both ends. Leaving it out would
    narrow the band just where the model is least sure.
    """
    failed, tail = np.isnan(draws), (1 - level) / 2
    result = np.full((3, len(rows)), np.nan)
    for experiment, own in rows.groupby("experiment", sort=False).indices.items():
        lost = failed[:, own].any(axis=1)
        if (share := lost.mean()) < tail:
            shares = (np.array([tail - share, 0.5 - share / 2, 1 - tail])) / (1 - share)
            result[:, own] = np.quantile(draws[~lost][:, own], shares, axis=0)
        else:
            notes.append(
                f"There is no credible interval for {experiment}: {100 * share:.0f} % of the draws "
                "fail there, or leave the model's valid range."
            )
    return result


def _summarise(
    run: Run,
    objective: Objective,
    request: Request,
    fitted: np.ndarray,
    sets: Candidates,
    simulated: Mapping[str, np.ndarray],
    settings: Mapping[str, Any],
    folder: Path,
) -> Prediction:
    level, rows, study = settings["level"], simulated["rows"], run.study
    bands = request.rows().assign(fit=fitted, **dict.fromkeys((*_ENVELOPE, *_CREDIBLE), np.nan))
    labels, notes, converged, inside = {}, run.state, None, np.empty(0)
    if settings["envelope"]:
        inside = _envelope(objective, sets.x[rows], simulated, notes)
    if len(inside) > 1:
        bands[_ENVELOPE] = np.c_[inside.min(axis=0), inside.max(axis=0)]
        labels["envelope"] = f"envelope of {len(inside)} accepted sets (not a credible interval)"
    drawn = np.flatnonzero(sets.is_draw[rows])
    drawn = drawn[np.argsort(rows[drawn])]
    draws = simulated["values"][drawn]
    if len(draws) >= FEWEST_DRAWS:
        ends = _credible(bands, draws, level, notes)
        known = np.isfinite(ends[0])
        ran = np.isfinite(draws[:, known]).all(axis=1)
        doubt = doubt_about_curves(bands[known], draws[ran][:, known], sets.chain[rows[drawn[ran]]])
        if sets.samples is not None and sets.samples.too_narrow:
            doubt = doubt or "the chains are too narrow"
        elif sets.samples is not None and sets.samples.converged and settings["draws"]:
            doubt = ""  # a few draws cannot show what the whole chains have shown
        if not (converged := not doubt):
            notes.append(
                f"There is no credible interval, as the chains have not converged for these curves "
                f"({doubt}). Run it again to sample for longer."
            )
        elif known.any():
            bands[_CREDIBLE] = ends.T
            labels["credible"] = f"{100 * level:g} % credible interval from {len(draws)} draws"
    elif sets.is_draw.any():
        notes.append(f"There is no credible interval: {len(draws)} draws are too few.")
    else:
        notes.append("There is no credible interval, because the run has not been sampled.")
    if beyond := request.outside_meaning(objective, run.parameters):
        bands.loc[bands["experiment"].isin(beyond), "fit"] = np.nan
        notes.append(f"The fit has no curve for {'; '.join(beyond)}: it leaves the valid range.")
    if request.unseen is not None:
        notes.append(request.unseen.note)
    finished = sets.finished and len(rows) == len(sets.x)
    if not finished:
        notes.append("The time ran out, so the bands rest on fewer sets; run it again to continue.")
    for name, formula in study.observables["observableFormula"].items():
        if (output := str(name).removeprefix(OBSERVABLE_PREFIX)) in {*request.outputs} - {formula}:
            notes.append(f"The band is of the model's {output}; the data measure {formula}.")
    return Prediction(
        name=folder.name,
        problem=study.id,
        data=study.data,
        bands=bands,
        labels=labels,
        level=level,
        accepted_sets=len(inside),
        draws=len(draws),
        finished=finished,
        notes=notes,
        units={output: study.model.outputs.get(output, "") for output in request.outputs},
        stimuli={
            each.label: stimulus_spans(study.model, each.setup(study, run.parameters))
            for each in request.scenarios
        },
        folder=folder,
        run=run,
        converged=converged,
    )


def read_predictions(run: Run | PathLike) -> list[Prediction]:
    """The run's predictions, with that of its own experiments first."""
    run, found = as_run(run), []
    for path in sorted((run.folder / FOLDER).glob("*/summary.json")):
        folder = path.parent
        if "." in folder.name or checkpoints.read_settings(run, f"{FOLDER}/{folder.name}") is None:
            continue  # moved aside, or of an earlier fit
        cells = pd.read_csv(folder / "bands.tsv", sep="\t", dtype=str, keep_default_na=False)
        numbers = cells.columns.drop(["experiment", "observable"])
        bands = cells.assign(**cells[numbers].replace("", "nan").astype(float))
        stored = read_json(path) | {
            "name": folder.name,
            "bands": bands,
            "folder": folder,
            "run": run,
        }
        found.append(restore(Prediction, stored, path))
    return sorted(found, key=lambda prediction: prediction.name != OWN_EXPERIMENTS)
