"""Each cell type's share of a response."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...model.model import Model
from ...model.setup import Setup
from ...options.base import takes
from ...options.groups import Computing
from ...options.models import ContributionsOptions
from ...studies.cell_shares.anoxia import rests_on_oxygen
from ...studies.cell_shares.one_experiment import (
    LARGEST_OPTICAL_SIGNAL,
    Split,
    Task,
    split,
    split_if_possible,
)
from ...studies.cell_shares.shapley import cell_types
from ...studies.cell_shares.tasks import (
    STEP,
    default_method,
    measurement_times,
    method_and_signals,
    only_diameters,
    timed,
)
from ...studies.folder import load_study, model_or_study
from ...studies.scenario import Scenario, resolve
from ...studies.simulation import time_grid
from ...studies.study import Study
from ...support.checks import listed
from ...support.notices import quietly, warn
from ...support.progress import ProgressBar
from ...support.results import Result
from ..predict.load_ensemble import load_ensemble
from ..runs.run import is_run, open_run
from ..sample.samples import read_samples

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LEVEL = 0.95
_UNSAMPLED = (
    "These are the shares of the best fit alone. They get intervals once `nvc sample` has run on "
    "it until its chains converge."
)


@dataclass(frozen=True)
class Contributions(Result):
    """Shares in %, which add up to 100 over the `cells`; NaN where there is no response.

    `rows` has a row for each experiment and quantity: a column for each cell at the chosen
    parameters, `median_<cell>` over the ensemble, and the number of `sets` behind the median.
    Without an ensemble that is the one set. `by_set` has the shares of every set. Posterior draws
    add the central 95 % credible interval, from `lower_<cell>` to `upper_<cell>`. If one of them
    has no share, the rest are no sample of the posterior, and give no median or interval.

    `courses` (method shapley) has the signed values over time, in the output's unit: the cells
    add up to `response`, which is the simulated output minus `baseline`, its course when no cell
    acts. `signals` names the model output behind each quantity. `windows` says for each
    experiment `until` when the shares were taken, and whether over `samples` or over `time`.
    """

    method: str
    cells: list[str]
    data: str | None  # the measurements whose times were used, if any
    ensemble: str | None
    signals: dict[str, str]
    notes: list[str]
    warnings: list[str]
    rows: pd.DataFrame
    windows: pd.DataFrame = field(repr=False)
    by_set: pd.DataFrame = field(repr=False)
    courses: pd.DataFrame | None = field(repr=False)

    def summary(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("by_set", "courses")}

    def plot(self) -> Figure:
        from ...plotting.cell_shares import draw_contributions

        return draw_contributions(self)


@takes(ContributionsOptions)
def contributions(options: ContributionsOptions) -> Contributions:
    """Share BOLD, CBV, CMRO2 and HbR, or other outputs, among the cell types.

    For a problem that measures only diameters, those are the default outputs. A run as `problem`
    stands for its own fit, and for its draws once its chains have converged.

    The method `paper` (Sundqvist et al. 2024) sums over the measurement times, as published, unless
    there are none or `until` or `step` is given. Otherwise time is integrated.
    """
    parameters, ensemble = options.parameters, options.ensemble
    problem, scenario, unsampled = options.problem, Scenario.of(options), []
    if parameters is None and is_run(problem):
        parameters = problem  # type: ignore[assignment]
        samples = read_samples(parameters) if ensemble is None else None  # type: ignore[arg-type]
        if samples is not None and samples.converged:
            ensemble = parameters  # type: ignore[assignment]
        elif ensemble is None:
            unsampled = [_UNSAMPLED]
    source = model_or_study(problem, prefer_problem=True)
    model = source if isinstance(source, Model) else source.model
    method = options.method or default_method(source)  # type: ignore[assignment]
    chosen_method, signals = method_and_signals(
        model, method, options.outputs, only_diameters(source)
    )
    if options.sets is not None and ensemble is None:
        raise InputError("sets thins an ensemble; name the ensemble too.")
    if isinstance(source, Model) and (options.data is not None or ensemble is not None):
        raise InputError(f"{model.id} is a model; data and ensembles need a problem.")
    recorded = not scenario.stimulus and options.until is None
    if isinstance(source, Study) and (recorded or options.data is not None):
        source = load_study(problem, options.data)
    measured = source if isinstance(source, Study) and recorded else None

    def setup(name: str | None, values: Any) -> Setup:
        given = source if isinstance(source, Study) else problem
        return resolve(given, replace(scenario, experiment=name), values)[1]

    tasks = {}
    for name in _experiments(source, options.experiment):
        task = Task(model, setup(name, parameters), chosen_method, signals, np.empty(0))
        tasks[name or "stimulus"] = timed(
            task, measurement_times(measured, name), options.until, options.step
        )
    members = None
    if isinstance(source, Study) and ensemble is not None:
        with quietly():  # its doubts are said below, with the others
            members = load_ensemble(source, ensemble, options.sets)
    splits = {name: split(task) for name, task in ProgressBar("experiments", tasks.items())}
    nominal = {(name, 0): each for name, each in splits.items()}
    cells, sampled, tried = cell_types(model), nominal, len(nominal)
    if members is not None:
        varied = {
            (name, number): task._replace(setup=setup(name, values))
            for name, task in tasks.items()
            for number, values in enumerate(members.sets, 1)
        }
        sampled, tried = _run_all(varied, options), len(varied)
    chosen, by_set = (_table(each, signals, cells) for each in (nominal, sampled))
    draws = len(members.sets) if members and members.is_posterior else 0
    rows = _with_medians(chosen, by_set, cells, draws)
    doubts = [
        *_inherited_doubts(problem, parameters, ensemble),
        *_anoxia_doubts(nominal | sampled, model, signals),
        *_lost_sets(rows, tried - len(sampled), tried, draws),
        *_doubts(splits, signals),
    ]
    warn(*doubts)
    windows = [(n, t.times[-1], "samples" if t.over_samples else "time") for n, t in tasks.items()]
    return Contributions(
        method=chosen_method,
        cells=cells,
        data=measured.data if measured else None,
        ensemble=members.description if members else None,
        signals=signals,
        notes=[*_notes(model, signals, measured), *_closure_notes(sampled), *unsampled],
        warnings=doubts,
        rows=rows,
        windows=pd.DataFrame(windows, columns=["experiment", "until", "over"]),
        by_set=by_set,
        courses=_courses(tasks, splits, options.step or STEP)
        if chosen_method == "shapley"
        else None,
    )


def _inherited_doubts(problem: Any, parameters: Any, ensemble: Any) -> list[str]:
    """The state of each fit that the shares are made from, and the doubts about its draws."""
    runs = [open_run(given) for given in (problem, parameters, ensemble) if is_run(given)]
    doubts = [doubt for run in runs for doubt in run.state]
    if is_run(ensemble) and (samples := read_samples(ensemble)):
        doubts += samples.notes
    return list(dict.fromkeys(doubts))


def _experiments(source: Model | Study, chosen: str | Sequence[str] | None) -> list[str | None]:
    if chosen:
        return listed(chosen)
    return [None] if isinstance(source, Model) else list(source.series()["experiment"].unique())


def _run_all(tasks: Mapping[tuple[str, int], Task], on: Computing) -> dict[tuple[str, int], Split]:
    with on.pool() as pool:
        results = pool.run(split_if_possible, {key: (task,) for key, task in tasks.items()})
        splits = dict(ProgressBar("parameter sets", results, len(tasks)))
    return {key: splits[key] for key in tasks if splits[key] is not None}


def _table(
    splits: Mapping[tuple[str, int], Split], signals: Mapping[str, str], cells: list[str]
) -> pd.DataFrame:
    rows = [
        (experiment, quantity, number, *each.shares[row])
        for row, quantity in enumerate(signals)
        for (experiment, number), each in splits.items()
    ]
    table = pd.DataFrame(rows, columns=["experiment", "quantity", "set", *cells])
    return table.astype(dict.fromkeys(cells, float))


def _with_medians(
    chosen: pd.DataFrame, by_set: pd.DataFrame, cells: list[str], draws: int
) -> pd.DataFrame:
    """`draws` is the number of sets if they are a posterior's, and otherwise 0."""
    keys = ["experiment", "quantity"]
    groups = by_set.groupby(keys)[cells]
    medians = groups.median().add_prefix("median_").assign(sets=groups.count()[cells[0]])
    for end, share in (("lower_", (1 - LEVEL) / 2), ("upper_", (1 + LEVEL) / 2)) * bool(draws):
        medians = medians.join(groups.quantile(share).add_prefix(end))
    medians.loc[medians["sets"] < draws, medians.columns != "sets"] = np.nan
    rows = chosen.drop(columns="set").join(medians, on=keys)
    return rows.assign(sets=rows["sets"].fillna(0).astype(int))


def _courses(tasks: Mapping[str, Task], splits: Mapping[str, Split], step: float) -> pd.DataFrame:
    """The Shapley values over time, at the regular steps only."""
    tables = []
    for name, task in tasks.items():
        kept = np.isin(task.times, time_grid(task.times[-1], step))
        for row, quantity in enumerate(task.signals):
            labels = {"experiment": name, "quantity": quantity, "time": task.times[kept]}
            values = {column: each[row, kept] for column, each in splits[name].courses.items()}
            tables.append(pd.DataFrame(labels | values))
    return pd.concat(tables, ignore_index=True)


def _anoxia_doubts(
    splits: Mapping[tuple[str, int], Split], model: Model, signals: Mapping[str, str]
) -> list[str]:
    anoxic = dict.fromkeys(name for (name, _), each in splits.items() if each.anoxic)
    affected = [
        name for name, output in signals.items() if anoxic and rests_on_oxygen(model, output)
    ]
    doubt = (
        f"In {', '.join(anoxic)}, leaving some cells out cuts the flow until the tissue has no "
        "oxygen, far beyond what the model was fitted to. In those runs consumption is limited "
        f"to the supply. The shares of {', '.join(affected)} rest on that."
    )
    return [doubt] if affected else []


def _closure_notes(splits: Mapping[tuple[str, int], Split]) -> list[str]:
    closed = {number for (_, number), each in splits.items() if each.closed}
    note = (
        f"In {len(closed)} of {len({number for _, number in splits})} parameter sets, a dilation "
        "cancels a constriction that alone would close the arteriole. It then stops at a tenth of "
        "its diameter, and both cell types get large shares."
    )
    return [note] if closed else []


def _lost_sets(rows: pd.DataFrame, failed: int, tried: int, draws: int) -> list[str]:
    if lacking := dict.fromkeys(rows["experiment"][rows["sets"].between(not failed, draws - 1)]):
        return [
            f"In {', '.join(lacking)}, some draws have no response or could not be simulated. The "
            "rest are no sample of the posterior, so there is no median or interval; see `sets`."
        ]
    lost = (
        f"{failed} of {tried} pairs of experiment and parameter set could not be simulated, "
        "and have no part in the medians; see the column `sets`."
    )
    return [lost] if failed else []


def _doubts(splits: Mapping[str, Split], signals: Mapping[str, str]) -> list[str]:
    doubts, overflows = [], {}
    for name, each in splits.items():
        silent = []
        for quantity, shares, size in zip(signals, each.shares, each.sizes, strict=True):
            if signals[quantity] == "bold_ois" and size > LARGEST_OPTICAL_SIGNAL:
                overflows[quantity] = size
            elif np.isnan(shares[0]):
                silent.append(quantity)
        if silent:
            doubts.append(f"In {name}, there is no response to share in {', '.join(silent)}.")
    return doubts + [
        f"There are no shares of {quantity} where the optical signal reaches {size:.0e} %, as it "
        "does when k_OIS_HbR was not fitted to optical data. Use hbr, or bold with the method "
        "shapley."
        for quantity, size in overflows.items()
    ]


def _notes(model: Model, signals: Mapping[str, str], measured: Study | None) -> list[str]:
    notes = {
        model.info.reconstruction or "": bool(model.info.reconstruction),
        "As in the paper, bold stands for the optical signal, bold_ois.": (
            signals.get("bold") == "bold_ois"
        ),
        "The times are those of the synthetic data, so shares differ from the published ones.": (
            measured is not None and measured.data == "synthetic"
        ),
    }
    return [note for note, applies in notes.items() if applies]
