"""A run's samples as a result: its draws, their summary, and whether they can be trusted."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...mcmc import diagnostics
from ...mcmc.chain import HOT_THINNING, Piece, tally_of
from ...mcmc.options import Options
from ...mcmc.warmup.schedule import MOST_STEPS, Schedule, checks
from ...stats.objective import Objective
from ...stats.posterior import Posterior
from ...stats.predictive import PredictiveCheck, predictive_check
from ...stats.prior_marginals import prior_marginals
from ...support.files import PathLike, to_json_types
from ...support.records import restore
from ..runs import checkpoints
from ..runs.run import Run, as_run
from . import optima
from .pieces import read_chains

if TYPE_CHECKING:
    import pypesto
    from matplotlib.figure import Figure

FOLDER, OPTIMA = "sample", "optima"
HMC, TEMPERING = "hmc", "tempering"
_MOST_DRAWS = 5000  # for each chain; longer chains are thinned for the summary
_MOST_DIVERGENCES = 0.25
_BETTER = 1.0  # in cost


@dataclass(frozen=True)
class Samples:
    """Draws from the posterior. Values are linear, and `notes` are warnings.

    `summary` has a row for each parameter: `median`, the central credible interval from `lower`
    to `upper` at `level`, `r_hat`, `ess_bulk` and `ess_tail`; the prior's interval from
    `prior_lower` to `prior_upper`, and `width_ratio`, the posterior's width over the prior's on
    the parameter's scale. `draws` has `chain`, `draw`, `cost` and a column for each parameter.
    Unless the chains have `converged`, the posterior's intervals are NaN.

    `spread` is 1 ± `spread_error` for exact draws, and lower for chains that are too narrow.
    `divergences` counts the steps after the warm-up that the integrator could not take.
    The chains started from so many `optima`, and `restarts` of them had to leave theirs.
    `acceptance` has the share of each kernel's proposals that were accepted after the warm-up.
    Chains that are still in their warm-up have no `draws`.
    """

    summary: pd.DataFrame = field(repr=False)
    draws: pd.DataFrame = field(repr=False)
    level: float
    samples: int  # steps that every chain has taken, warm-up included
    finished: bool
    converged: bool
    failures: int
    notes: list[str]
    folder: Path
    run: Run = field(repr=False)
    sampler: str
    optima: int
    restarts: int
    divergences: int
    spread: float
    spread_error: float
    acceptance: dict[str, float]

    def to_dict(self) -> dict[str, Any]:
        """What `nvc sample --json` prints."""
        own = {key: value for key, value in vars(self).items() if key not in ("draws", "run")}
        study = self.run.study
        return dict(to_json_types({"problem": study.id, "data": study.data} | own))

    def plot(self) -> Figure:
        from ...plotting.posterior import draw_samples

        return draw_samples(self)

    @property
    def too_narrow(self) -> bool:
        return diagnostics.is_too_narrow(self.spread, self.spread_error)

    @property
    def x(self) -> np.ndarray:
        """The draws on the parameters' scales."""
        space = self.run.study.space
        return space.scaled(self.draws[space.ids].to_numpy())

    def predictive_check(self) -> PredictiveCheck:
        """New measurements as the posterior expects them, beside the real ones."""
        self._require_draws()
        objective = Objective(self.run.study, self.run.engine, guarded=False)
        return predictive_check(objective, self.x, self.level)

    def _require_draws(self) -> None:
        if self.draws.empty:
            raise InputError(
                f"the chains in {self.folder} are still warming up; sample for longer."
            )

    def _prior_costs(self) -> np.ndarray:
        objective = Objective(self.run.study)
        return np.array([np.sum(objective.prior_residuals(x).values ** 2) for x in self.x])

    @property
    def result(self) -> pypesto.Result:
        """The run's pyPESTO result with these draws, chain after chain, as its `sample_result`."""
        from pypesto.result import McmcPtResult

        self._require_draws()
        result = copy.copy(self.run.result)
        result.sample_result = McmcPtResult(
            trace_x=self.x[None],
            trace_neglogpost=self.draws["cost"].to_numpy()[None] / 2,
            trace_neglogprior=self._prior_costs()[None] / 2,
            betas=np.ones(1),
            burn_in=0,
            effective_sample_size=float(self.summary["ess_bulk"].min()),
        )
        return result

    def to_arviz(self) -> Any:
        """The draws in ArviZ's format, with linear values. Needs the `arviz` extra."""
        arviz = import_arviz()
        self._require_draws()
        chains = self.draws["chain"].nunique()
        by_chain = {name: self.draws[name].to_numpy().reshape(chains, -1) for name in self.draws}
        steps = zip(read_chains(self.folder, chains), by_chain["draw"], strict=True)
        groups = {
            "posterior": {name: by_chain[name] for name in self.summary["parameter"]},
            "sample_stats": {
                "lp": -by_chain["cost"] / 2,
                "diverging": np.array([chain.diverged[kept] for chain, kept in steps]),
            },
        }
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(**groups)
        return arviz.from_dict(groups)


def import_arviz() -> Any:
    try:
        import arviz
    except ImportError:
        raise InputError(
            "this needs ArviZ: install neurovascular with its `arviz` extra."
        ) from None
    return arviz


def read_samples(run: Run | PathLike) -> Samples | None:
    """What has been sampled for this run so far, or None."""
    run = as_run(run)
    settings, folder = checkpoints.read_settings(run, FOLDER), run.folder / FOLDER
    if (
        settings is None
        or len(chains := read_chains(folder, settings["chains"])) < settings["chains"]
    ):
        return None
    objective, wanted = Objective(run.study), settings["samples"]
    length = min(wanted or MOST_STEPS, *(len(chain.draws) for chain in chains))
    first, first_check = _schedule(settings, folder, length, len(objective.ids))
    kept = np.arange(first, length, max(math.ceil((length - first) / _MOST_DRAWS), 1))
    x = np.array([chain.draws[kept] for chain in chains])
    draws = pd.DataFrame(objective.space.linear(x.reshape(-1, x.shape[-1])), columns=objective.ids)
    draws.insert(0, "cost", np.concatenate([chain.draw_costs[kept] for chain in chains]))
    draws.insert(0, "draw", np.tile(kept, len(chains)))
    draws.insert(0, "chain", np.repeat(np.arange(len(chains)), len(kept)))
    summary = _summary(objective, x, settings["level"])
    y = Posterior(objective).y(np.array([chain.draws[first:length] for chain in chains]))
    gradients = np.array([chain.gradients[first:length] for chain in chains])
    spread, error = diagnostics.spread(y, gradients)
    diverged = np.array([chain.diverged[first:length] for chain in chains])
    on_the_surface = np.isfinite(gradients).all(axis=2).sum(axis=1).clip(1)
    doubts = [doubt] if (doubt := _doubt(summary, settings)) else []
    if not len(kept):
        doubts = [
            f"The chains have not converged: their warm-up takes {first} steps, so there are no "
            "draws yet. Continue with more samples."
        ]
    elif (missed := optima.unvisited_mass(chains[0].state, y)) >= optima.HEAVY:
        doubts.append(
            f"No chain has been near an optimum that holds about {100 * missed:.0f} % of the mass. "
            "Sample again with more chains."
        )
    finished = length == (wanted or MOST_STEPS) or (
        not (wanted or doubts) and length in checks(first_check)
    )
    doubts += filter(None, [optima.doubt_of_the_search(folder / OPTIMA)])
    if diagnostics.is_too_narrow(spread, error):
        doubts.append(
            f"The chains are too narrow: their spread is {spread:.2f} ± {error:.2f} of what the "
            "slopes of the cost imply. They have not found the tails, or the posterior ends at "
            "values that cannot be simulated."
        )
    if doubts:
        summary[["lower", "upper", "width_ratio"]] = np.nan
    notes = [*doubts, *_cautions(run, objective, draws, diverged.sum(axis=1) / on_the_surface)]
    notes = run.state + notes
    if not finished:
        reached = f"{length} of {wanted}" if wanted else length
        notes.append(f"Sampling stopped at {reached} steps; run it again.")
    return Samples(
        summary=summary,
        draws=draws,
        level=settings["level"],
        samples=length,
        finished=finished,
        converged=not doubts,
        failures=sum(int(chain.state["failures"]) for chain in chains),
        notes=notes,
        folder=folder,
        run=run,
        sampler=settings["sampler"],
        optima=min(len(chains), len(chains[0].state.get("optima", [0]))),
        restarts=sum(int(chain.state.get("restarts", 0)) for chain in chains),
        divergences=int(diverged.sum()),
        spread=spread,
        spread_error=error,
        acceptance=_acceptance(chains) if len(kept) else {},
    )


def options_of(settings: dict[str, Any], folder: Path) -> Options:
    return restore(Options, settings["tuning"], folder)


def _schedule(settings: dict[str, Any], folder: Path, length: int, count: int) -> tuple[int, int]:
    """The warm-up of chains of this length, and the length at which they were first tested."""
    if settings["sampler"] == TEMPERING:
        return length // 2, length
    if settings["tuning"]:
        schedule = Schedule.of(count, options_of(settings, folder))
        return schedule.warm_up, schedule.first_check
    # Chains of format 1, which have no tuning values.
    if count >= 20:
        return min(length // 2, max(800, length // 4)), 2500
    return min(length // 2, max(200, 40 * count, length // 8)), max(600, 100 * count)


def _acceptance(chains: list[Piece]) -> dict[str, float]:
    totals = pd.DataFrame([tally_of(chain.state) for chain in chains]).sum().to_dict()
    return {
        kernel: totals.get((kernel, "accepted"), 0) / count
        for (kernel, event), count in totals.items()
        if event == "proposed" and count
    }


def _summary(objective: Objective, x: np.ndarray, level: float) -> pd.DataFrame:
    space, tails = objective.space, [(1 - level) / 2, (1 + level) / 2]
    values = pd.DataFrame(space.linear(x.reshape(-1, x.shape[-1])))
    median, lower, upper = values.quantile([0.5, *tails]).to_numpy()
    before = prior_marginals(objective).quantiles(tails)
    table = {"parameter": objective.ids, "median": median, "lower": lower, "upper": upper}
    return (
        pd.DataFrame(table)
        .join(diagnostics.diagnose(x))
        .assign(
            prior_lower=space.linear(before[0]),
            prior_upper=space.linear(before[1]),
            width_ratio=(space.scaled(upper) - space.scaled(lower)) / (before[1] - before[0]),
        )
    )


def hot_draws(samples: Samples) -> np.ndarray:
    """Points that the hot levels visited, on the parameters' scales. They are no posterior."""
    chains = read_chains(samples.folder, len([*samples.folder.glob("chain-*")]))
    points = np.array([chain.hot_draws[: samples.samples // HOT_THINNING] for chain in chains])
    return points.reshape(-1, len(samples.summary))


def _doubt(summary: pd.DataFrame, settings: dict[str, Any]) -> str:
    """Why the chains cannot be taken as converged, or nothing."""
    failing, statistics = diagnostics.shortcomings(summary)
    if not failing:
        return ""
    advice = "Continue with more samples."
    if settings["sampler"] == TEMPERING:
        advice = "Continue with more samples, or try the sampler hmc."
    elif settings["temperatures"] == 1 and summary["r_hat"].max() > 1.5:
        advice += " If the chains stay in separate modes, use several temperatures."
    return (
        f"The chains have not converged for {failing} of {len(summary)} parameters "
        f"({statistics}), so there are no credible intervals. {advice}"
    )


def _cautions(
    run: Run, objective: Objective, draws: pd.DataFrame, diverged_shares: np.ndarray
) -> list[str]:
    notes = []
    if (worst := diverged_shares.max()) > _MOST_DIVERGENCES:
        notes.append(
            f"In one chain, {100 * worst:.0f} % of the steps diverged. The posterior has a part "
            "that bends too sharply for the sampler, and which may be visited too seldom."
        )
    if (gain := run.summary["cost"] + objective.offset - draws["cost"].min()) > _BETTER:
        notes.append(
            f"A draw has a cost {gain:.1f} below the fit's, so the fit is not the best optimum. "
            "The samples do not depend on that."
        )
    return notes
