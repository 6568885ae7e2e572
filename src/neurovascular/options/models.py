"""The options of the commands that simulate a model, or fit one problem."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY
from typing import TYPE_CHECKING, Literal

from ..support.files import PathLike
from .base import Options, changed, choice, file, folder, number, required, switch, text, whole
from .groups import (
    DATA,
    EXPERIMENT,
    LEVEL,
    NOISE,
    OUT,
    PARAMETERS,
    PRIOR,
    PROBLEM,
    RUN,
    SEED,
    STARTS,
    TIME_LIMIT,
    Computing,
    Stimulation,
)
from .words import at_least

if TYPE_CHECKING:
    from ..studies.noise import Noise
    from ..studies.study import Study
    from ..workflows.runs.run import Run

ParameterSet = PathLike | Mapping[str, float] | None
FEWEST_DRAWS = 100  # for a band
OPTIMIZERS = (
    *("racing", "scatter-search", "fides", "cma"),
    *("ls_trf", "ls_dogbox", "L-BFGS-B", "TNC", "SLSQP", "Nelder-Mead", "Powell"),
)
FORMATS = ("sbml", "sbml-dae", "petab", "petab2", "omex")
_OUTPUTS = text("ID", "only these outputs or states", flag="output", nargs="append")
_ENGINES = dict.fromkeys(("fast", "amici"), "")


class SimulateOptions(Stimulation):
    name: PathLike | Study = required(text("NAME", "a model, or a problem", flag=""))
    _: KW_ONLY
    until: float = required(number("S", "the last time", label="Time shown"))
    step: float = required(number("S", "the time between two outputs"))
    parameters: ParameterSet = PARAMETERS
    outputs: Sequence[str] | None = _OUTPUTS
    engine: Literal["amici", "fast"] = choice(
        "NAME", "the solver; fast compiles in seconds", "amici", "amici", choices=_ENGINES
    )
    protocols: PathLike | None = file("FILE", "a protocol table that has the experiment")


class ExportOptions(Stimulation):
    name: PathLike | Study | Run = required(text("NAME", "a model, a problem or a run", flag=""))
    _: KW_ONLY
    format: Literal["sbml", "sbml-dae", "petab", "petab2", "omex"] = required(
        choice("FORMAT", "what to write", choices=dict.fromkeys(FORMATS, ""))
    )
    out: PathLike = required(file("PATH", "a file; for PEtab, a new or empty folder"))
    data: PathLike | None = DATA
    parameters: ParameterSet = changed(PARAMETERS, empty="a run's estimates, or the nominal values")
    until: float | None = number("S", "for omex: the end of the simulation")
    step: float | None = number("S", "for omex: the time between two outputs")


class CheckOptions(Options):
    problem: PathLike | Study = required(PROBLEM)
    data: PathLike | None = DATA
    parameters: ParameterSet = PARAMETERS
    _: KW_ONLY
    noise: Noise | None = NOISE


class Fitting(Computing):
    """the fit"""

    problem: PathLike | Study = required(PROBLEM)
    _: KW_ONLY
    out: PathLike = required(OUT)
    data: PathLike | None = DATA
    noise: Noise | None = NOISE
    prior: PathLike | None = PRIOR
    starts: int | None = STARTS
    seed: int = SEED
    time_limit: float | None = TIME_LIMIT


class FitOptions(Fitting):
    _: KW_ONLY
    start: Literal["both", "nominal", "scratch"] | None = choice(
        "START",
        "where the search begins",
        empty="automatic",
        choices={"both": "Both", "nominal": "The model's values", "scratch": "Scratch"},
        flag="from",
        label="Start from",
    )
    optimizer: str = choice(
        "NAME", "the search", "racing", "racing", None, dict.fromkeys(OPTIMIZERS, ""),
        flag="optimizer optimiser",
    )  # fmt: skip
    engine: Literal["fast", "amici"] = choice(
        "NAME", "the search's solver; AMICI confirms the result", "fast", "fast", choices=_ENGINES
    )


class CompareOptions(Fitting):
    models: Iterable[PathLike] = required(
        text("MODEL", "two or more models, or problems whose model and bounds are used", nargs="+")
    )
    _: KW_ONLY
    experiments: Iterable[str] | None = text(
        "ID", "fit only these experiments", flag="experiment", nargs="+"
    )
    observables: Iterable[str] | None = text(
        "ID", "fit only these", empty="all that every model has", flag="observable", nargs="+"
    )
    hold_out: Iterable[str] | None = text(
        "ID",
        "predict and do not fit EXPERIMENT or EXPERIMENT:OBSERVABLE; with no name, nothing",
        empty="each experiment in turn",
        nargs="*",
    )


class AfterFit(Computing):
    """the run"""

    run: Run | PathLike = required(RUN)
    _: KW_ONLY
    level: float | None = LEVEL
    time_limit: float | None = TIME_LIMIT


class ProfileOptions(AfterFit, Stimulation):
    _: KW_ONLY
    parameters: Iterable[str] | None = text(
        "ID", "estimated parameters", empty="all", flag="parameter", nargs="+"
    )
    output: str | None = text("ID", "profile this output instead")
    at: float | None = number("S", "the time of that output")
    share: str | None = text(
        "CELL", "profile this cell type's mean share of the output, or of BOLD"
    )


class SampleOptions(AfterFit):
    _: KW_ONLY
    sampler: Literal["hmc", "tempering"] | None = choice(
        "NAME", "the sampler", empty="hmc", choices=dict.fromkeys(("hmc", "tempering"), "")
    )
    samples: int | None = whole(
        "N",
        "steps of each chain, with its warm-up",
        empty="until hmc has converged; 10000 for tempering",
        check=at_least(16),
    )
    chains: int | None = whole("N", "the number of chains", None, "4", at_least(2))
    temperatures: int | None = whole(
        "N", "levels of each chain", None, "1 for hmc, 4 for tempering", at_least(1)
    )
    seed: int | None = changed(SEED, default=None)


class PredictOptions(AfterFit, Stimulation):
    _: KW_ONLY
    outputs: Iterable[str] | None = changed(_OUTPUTS, empty="the measured ones", nargs="+")
    until: float | None = number(
        "S", "the last time", empty="that of the data, or 30 s after the stimulus"
    )
    step: float | None = number(
        "S", "the time between two outputs", empty="200 to 500 steps; a run's own if finer"
    )
    against: PathLike | None = folder(
        "STUDY", 'the measured response to what is set; it is scored beside "nothing changes"'
    )
    name: str | None = text("NAME", "the subfolder of the run's folder predict")
    draws: int | None = whole(
        "N", "the most draws to simulate", None, "4000", at_least(FEWEST_DRAWS)
    )
    envelope: bool = switch("the papers' envelope of accepted sets, in place of a credible band")
    explore: int | None = whole(
        "N", "tries to find a further accepted set; implies the envelope", None, "64", at_least(0)
    )
    seed: int | None = changed(SEED, default=None)


class ContributionsOptions(Stimulation, Computing):
    problem: PathLike | Study = required(
        text("PROBLEM", "a problem, a run, or a model with a stimulus", flag="")
    )
    _: KW_ONLY
    method: Literal["paper", "shapley"] | None = text(
        "NAME", "paper or shapley", empty="paper for the meta-analysis problems"
    )
    experiment: str | Sequence[str] | None = changed(EXPERIMENT, empty="every fitted one")  # type: ignore[assignment]
    outputs: Sequence[str] | None = changed(_OUTPUTS, empty="bold, cbv, cmro2 and hbr")
    data: PathLike | None = DATA
    parameters: ParameterSet = PARAMETERS
    ensemble: PathLike | None = text(
        "SETS", "add medians over published (the authors' sets), accepted (ours) or a sampled run"
    )
    sets: int | None = whole("N", "use only so many sets of the ensemble")
    until: float | None = number(
        "S", "the end of the window", empty="the last measurement, or 50 s after your stimulus"
    )
    step: float | None = number("S", "the longest step of the time integral", empty="0.05")
