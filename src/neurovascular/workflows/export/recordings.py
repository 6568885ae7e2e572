"""Events, drives, runs and priors, as far as plain SBML and PEtab can carry them."""

from __future__ import annotations

from dataclasses import replace

import libsbml
import pandas as pd

from ...data.protocols import Protocol
from ...model.model import Model
from ...model.sbml import read_document
from ...model.setup import Setup
from ...model.steps import Steps
from ...model.stimulus import PULSE_COUNTERS, PulseTrain, Stimulus
from ...solver.simulator import NEVER, simulate_setup
from ...studies.builder.conditions import MAX_TRAINS, merge_into_trains, pulse_columns
from ...studies.noise import CORRELATED
from ...studies.priors import FLAT, with_prior
from ...studies.study import Study
from ...support.notices import warn
from .sbml_forms import with_values


def with_steps(sbml: str, model: Model, setup: Setup, steps: Steps) -> str:
    """An SBML event for each step. What came before time 0 goes into the initial values."""
    values = PulseTrain(onset=NEVER).constants()
    if (steps.times < 0).any():
        values |= simulate_setup(model, setup, [0], model.equations.states, "fast").iloc[0, 1:]
    document = read_document(with_values(sbml, values))
    for number, (time, level) in enumerate(zip(steps.times, steps.levels, strict=True), 1):
        if time >= 0:
            event = document.getModel().createEvent()
            event.setId(f"stimulus_step_{number}")
            event.setUseValuesFromTriggerTime(True)
            trigger, assignment = event.createTrigger(), event.createEventAssignment()
            trigger.setMath(libsbml.parseL3Formula(f"time >= {float(time)!r}"))
            trigger.setInitialValue(False)
            trigger.setPersistent(True)
            assignment.setVariable(PULSE_COUNTERS[0])
            assignment.setMath(libsbml.parseL3Formula(repr(float(level))))
    return str(libsbml.writeSBMLToString(document))


def _are_blocks(steps: Steps) -> bool:
    if any(isinstance(amplitude, str) for amplitude in steps.amplitudes) or not len(steps.times):
        return False
    on_or_off = {*steps.levels} <= {0, 1} and steps.levels[-1] == 0
    return bool(on_or_off and steps.times[0] >= 0 and len(steps.times) <= 2 * MAX_TRAINS)


def _with_events_as_trains(study: Study) -> Study:
    """Where they are plain blocks, which the condition table can hold."""
    trains = {
        name: merge_into_trains(Protocol(name, (*(Stimulus(a, b - a) for a, b in own.spans()),)))
        for name, own in study.steps.items()
        if _are_blocks(own)
    }
    if not trains:
        return study
    most = max(study.later_trains + 1, *map(len, trains.values()))
    rows = {
        name: pulse_columns([], most)
        | dict(row)
        | (pulse_columns(trains[name], most) if name in trains else {})
        for name, row in study.conditions.iterrows()
    }
    left = {
        kind: table[~table["experiment"].isin(list(trains))]
        for kind, table in (("events", study.events), ("drive", study.drive))
        if len(table)
    }
    conditions = pd.DataFrame.from_dict(rows, orient="index").rename_axis("conditionId")
    return replace(study, conditions=conditions, **left)


def _without_quantities(study: Study) -> Study:
    """The model's own parameters, with bounds that hold their values."""
    derived, flat = study.prior["parameter"], with_prior(study, FLAT)
    table = flat.parameters.copy()
    own = table.index.isin(derived)
    table.loc[own, "lowerBound"] = table.loc[own, ["lowerBound", "nominalValue"]].min(axis=1)
    table.loc[own, "upperBound"] = table.loc[own, ["upperBound", "nominalValue"]].max(axis=1)
    return replace(flat, parameters=table)


def for_plain_petab(study: Study) -> Study:
    """As much as possible in PEtab's own tables, and a warning for all that they cannot hold."""
    study = _with_events_as_trains(study)
    stimuli = ", ".join(study.steps)
    missed = {
        f"the stimulus of {stimuli} (events with weights, types or overlaps, or a drive), so they "
        "simulate rest there; --format sbml has it": bool(stimuli),
        "each run's offset, drift and confounds, so they take the data to start at rest": bool(
            study.info.continuous
        ),
        "the autocorrelation of the noise": study.noise_model.has_correlation_time,
        "the correlation of the errors": study.info.noise == CORRELATED,
        "the prior on physical quantities, which is left out": study.coordinates is not None,
        "the prior's correlations": len(study.prior_correlation) > 1,
    }
    if lost := [text for text, applies in missed.items() if applies]:
        warn(
            f"Plain PEtab cannot carry all of {study.id}, so other tools will get other numbers. "
            f"They miss {'; '.join(lost)}."
        )
    return study if study.coordinates is None else _without_quantities(study)
