"""`export`: a model, an experiment or a study in a format that other tools read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...model.model import Model
from ...model.sbml_trains import add_trains
from ...model.setup import Setup, stimulus_spans
from ...model.stimulus import PulseTrain
from ...options.base import takes
from ...options.models import ExportOptions
from ...solver.simulator import resting_state
from ...studies.folder import load_study, model_or_study
from ...studies.scenario import Scenario, resolve
from ...studies.simulation import time_grid
from ...studies.study import Study
from ...support.files import PathLike, atomic_file, atomic_folder, write_text
from ...support.notices import warn
from ...support.progress import log
from ..runs.run import Run
from . import petab_forms
from .archive import TimeCourse, write_archive
from .recordings import for_plain_petab, with_steps
from .sbml_forms import as_dae, with_values

_RECOVERY = 40.0  # s simulated after the stimulus where there are no data to go by
_STEP = 0.1  # s


@takes(ExportOptions)
def export(options: ExportOptions) -> Path:
    """Write a model, a problem or a run in a standard format, and return the path.

    `sbml` is one experiment with its values set, starting from rest, and `sbml-dae` is the same
    with the flow constraints as algebraic rules. `omex` is a COMBINE archive whose SED-ML runs one
    or every experiment. `petab` and `petab2` are folders with the measurements.

    >>> export("sten2023_drew", experiment="sensory_10s", format="sbml", out="drew.xml")
    """
    parameters = options.parameters
    format, out, scenario = options.format, options.out, Scenario.of(options)
    name = options.name.folder if isinstance(options.name, Run) else options.name
    if parameters is None and not isinstance(name, Study) and Path(name, "estimates.tsv").is_file():
        parameters = Path(name)
    experiment, timing = options.experiment, {"until": options.until, "step": options.step}
    if format in ("petab", "petab2"):
        _refuse_unused(format, scenario.stimulus | timing)
        study = load_study(name, options.data)
        study = for_plain_petab(petab_forms.with_nominal(study, study.parameter_set(parameters)))
        study = petab_forms.with_nominal(study, study.parameter_set(options.set or {}))
        if experiment is not None:
            study = petab_forms.only_experiment(study, experiment)
        write = petab_forms.write_petab1 if format == "petab" else petab_forms.write_petab2
        with atomic_folder(out) as partial:
            write(study, partial)
        log.info(f"The measurements are: {study.data}.")
        return Path(out)
    _refuse_unused(format, {"data": options.data} | ({} if format == "omex" else timing))
    whole_study = format == "omex" and not scenario.stimulus
    source = model_or_study(name, whole_study or experiment is not None or parameters is not None)
    if format == "omex":
        every = source.experiments if isinstance(source, Study) else [None]
        chosen = every if experiment is None else [experiment]
        courses = [
            _course(name, source, replace(scenario, experiment=each), parameters, **timing)
            for each in chosen
        ]
        with atomic_file(out) as partial:
            write_archive(partial, courses)
        return Path(out)
    model, setup = resolve(_resolvable(name, source), scenario, parameters)
    sbml = experiment_sbml(model, setup, _describe(source, experiment))
    if format == "sbml-dae":
        if (exact := as_dae(sbml)) is None:
            log.info(f"{model.id} has no flow constraints, so its ODE form is already exact.")
        sbml = exact or sbml
    write_text(out, sbml)
    return Path(out)


def _resolvable(name: PathLike | Study, source: Model | Study) -> PathLike | Study:
    return source if isinstance(source, Study) else name


def _refuse_unused(format: str, options: Mapping[str, object]) -> None:
    if given := [f"--{name}" for name, value in options.items() if value is not None]:
        raise InputError(f"{' and '.join(given)} cannot be used with --format {format}.")


def _describe(source: Model | Study, experiment: str | None) -> str:
    return f"experiment {experiment} of {source.id}" if experiment else source.id


def experiment_sbml(model: Model, setup: Setup, label: str) -> str:
    """SBML that gives the experiment when it is simply run from time 0."""
    values = dict(setup.values)
    if model.has_pulse_module:
        first = PulseTrain.of({**model.defaults, **values})
        for number, train in enumerate((first, *setup.trains), start=1):
            values |= train.checked().constants(number)
    note = f"The values in this file are set for {label}."
    rest = resting_state(model, setup, "fast")  # also refuses values at which there is no rest
    if setup.rest is not None:
        values |= rest
        note += " Its initial values are the rest under them, and do not follow later changes."
    sbml = with_values(add_trains(model.sbml, len(setup.trains)), values, note)
    return sbml if setup.steps is None else with_steps(sbml, model, setup, setup.steps)


def _course(
    name: PathLike | Study,
    source: Model | Study,
    scenario: Scenario,
    parameters: PathLike | Mapping[str, float] | None,
    until: float | None,
    step: float | None,
) -> TimeCourse:
    model, setup = resolve(_resolvable(name, source), scenario, parameters)
    experiment = scenario.experiment
    ends = [stop if stop < float("inf") else start for start, stop in stimulus_spans(model, setup)]
    end = max(ends, default=0.0)
    if isinstance(source, Model) and model.pulse_constants and not end:
        warn("The archive has no stimulus, so it shows rest. Give one with --duration.")
    outputs, title, last = model.outputs, experiment or model.id, end + _RECOVERY
    if isinstance(source, Study):
        series = source.series(None)
        series = series[(series["experiment"] == experiment) & (series["time"] < float("inf"))]
        measured = {key: unit for key, unit in outputs.items() if key in {*series["observable"]}}
        outputs = measured or outputs
        last = series["time"].max() if series["time"].max() > end else last
        title = source.conditions.get("conditionName", {}).get(experiment, title)
    step = min(_STEP, (until or last) / 100) if step is None else step
    times = time_grid(last + step if until is None else until, step)
    sbml = experiment_sbml(model, setup, _describe(source, experiment))
    # 'manifest' must not replace the archive's own manifest.xml.
    identifier = f"experiment_{experiment}" if experiment else model.id
    title = title if isinstance(title, str) else identifier
    return TimeCourse(identifier, title, sbml, float(times[-1]), len(times) - 1, outputs)
