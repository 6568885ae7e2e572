"""A study with experiments that were not done, each like one of its own but for the stimulus."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ..data.protocols import Protocol, read_protocols
from ..errors import InputError
from ..model.model import Model
from ..model.setup import Setup
from ..model.stimulus import PULSE_CONSTANTS
from ..support.checks import first
from ..support.files import PathLike
from ..tables.names import Names
from .builder.conditions import cell_amplitudes, merge_into_trains, pulse_columns
from .folder import model_or_study
from .recordings import EVENT_COLUMNS, steps_by_experiment
from .scenario import Scenario, resolve
from .study import Study

_TIMING = re.compile(rf"(?:{'|'.join(PULSE_CONSTANTS)})(_\d+)?")


def apart_from_timing(study: Study, experiment: str) -> dict[str, float | str]:
    """What an experiment's condition sets, beside its pulses."""
    row = study.conditions.loc[experiment].drop("conditionName", errors="ignore").dropna()
    return {str(name): cell for name, cell in row.items() if not _TIMING.fullmatch(str(name))}


def driven_cells(study: Study, experiment: str) -> tuple[str, ...] | None:
    """None if the stimulus reaches all cell types."""
    cells, values = study.model.info.cells, study.model.defaults | study.assignments(experiment)[0]
    driven = tuple(cell for cell, amplitude in cells.items() if values[amplitude])
    return None if driven == tuple(cells) else driven or ("none",)


def with_experiments(study: Study, new: Mapping[str, tuple[str, Protocol]]) -> Study:
    """`new` has, by id, the study's experiment that each is like, and its protocol.

    Where that one has trial types, each stimulus has the mean of their amplitudes.
    """
    conditions, rests, events = {}, dict(study.rests), [study.events]
    for name, (like, protocol) in new.items():
        own = study.events[study.events["experiment"] == like] if len(study.events) else ()
        as_events = len(own) or protocol.events is not None
        trains = [] if as_events else merge_into_trains(protocol)
        conditions[name] = apart_from_timing(study, like) | pulse_columns(trains, len(trains))
        conditions[name] |= cell_amplitudes(study.model, protocol) | protocol.values
        rests |= {name: rests[like]} if like in rests else {}
        kinds = [*own["amplitude"].fillna("").unique()] if len(own) else [""]  # type: ignore[call-overload]
        for kind in kinds if as_events else ():
            pulses = protocol.pulses.assign(experiment=name, amplitude=kind)
            events.append(pulses.assign(weight=pulses["weight"] / len(kinds))[EVENT_COLUMNS])
    added = pd.DataFrame.from_dict(conditions, orient="index", dtype=object)
    return replace(
        study,
        conditions=pd.concat([study.conditions.astype(object), added]),
        events=pd.concat([each for each in events if len(each)] or events, ignore_index=True),
        info=replace(study.info, rests=rests),
    )


def resolve_in_table(
    name: PathLike | Study,
    scenario: Scenario,
    parameters: PathLike | Mapping[str, float] | None,
    table: PathLike,
) -> tuple[Model, Setup]:
    """The model and setup for an experiment of a protocol table."""
    source = model_or_study(name, prefer_problem=parameters is not None)
    model = source.model if isinstance(source, Study) else source
    if scenario.stimulus or not model.has_pulse_module:
        raise InputError("--protocols needs a model that takes a stimulus, and no other stimulus.")
    protocols = {each.name: each for each in read_protocols(table, constants=[*model.defaults])}
    known = Names("experiment", [*protocols])
    if scenario.experiment is None and known.only is None:
        raise InputError(f"choose an experiment of {table}: {', '.join(protocols)}.")
    protocol = protocols[known.match(scenario.experiment or str(known.only), str(table))]
    values = dict.fromkeys(model.info.cells.values(), 1.0) | cell_amplitudes(model, protocol)
    values |= protocol.values
    if not isinstance(source, Study):
        setup = resolve(name, Scenario(set=values | dict(scenario.set)), parameters)[1]
        pulses = protocol.pulses.assign(experiment="", amplitude="")
        return model, replace(setup, steps=steps_by_experiment(pulses, pd.DataFrame()).get(""))
    driven = tuple(cell for cell, amplitude in model.info.cells.items() if values[amplitude])
    alike = (
        e for own in (driven, None) for e in source.experiments if driven_cells(source, e) == own
    )
    new = {"_new": (first(alike) or source.experiments[0], replace(protocol, values=values))}
    further = with_experiments(source, new)
    return model, replace(scenario, experiment="_new").setup(
        further, source.parameter_set(parameters)
    )
