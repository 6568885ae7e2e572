"""Building a study in memory from series, protocols and a template."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ...catalog.metadata import StudyInfo
from ...data.protocols import Protocol
from ...errors import InputError
from ...model.model import Model
from ...model.stimulus import SAME_TIME, PulseTrain
from ...support.files import PathLike
from ...support.notices import warn
from ...tables.names import Names, identifier
from ..folder import STUDY_FORMAT
from ..recordings import EVENT_COLUMNS, PARTIAL_VOLUME
from ..series import OBSERVABLE_PREFIX
from ..study import Study
from .inheritance import Choices, Template, load_template
from .scales import AMPLITUDE, HAEMOGLOBIN, amplitude_ids, choose_parameters, stimulus_gains
from .unseen import hold_unseen

MAX_TRAINS = 1000  # in one experiment; evenly spaced equal blocks count as one
MAX_EXPERIMENTS = 2000

Condition = dict[str, float | str]  # a number or a parameter's id, by model constant


def require_few_experiments(count: int) -> None:
    if count > MAX_EXPERIMENTS:
        raise InputError(f"A study can have {MAX_EXPERIMENTS:,} experiments, not {count:,}.")


def build_study(
    like: PathLike | Study | Model | Template,
    series: pd.DataFrame,
    protocols: Sequence[Protocol],
    choices: Choices | None = None,
    *,
    name: str | None = None,
    data: str = "own",
    replicates: pd.DataFrame | None = None,
) -> Study:
    """A study of `series` (experiment, observable, time, mean, sem) with the model of `like`.

    The series name each experiment by `identifier(protocol.name)`. `data` labels their source,
    and `replicates` are the single trials or subjects behind them.
    """
    template = like if isinstance(like, Template) else load_template(like)
    choices, model = choices or Choices(), template.model
    require_few_experiments(len(protocols))
    experiments: dict[str, Protocol] = {}
    for protocol in protocols:
        if (other := experiments.setdefault(identifier(protocol.name), protocol)) is not protocol:
            raise InputError(
                f"The experiments {other.name!r} and {protocol.name!r} need other names."
            )
    held = choose_parameters(template, choices, series, experiments)
    trains = {key: merge_into_trains(protocol) for key, protocol in experiments.items()}
    own = {key: cell_amplitudes(model, each) | each.values for key, each in experiments.items()}
    conditions, rows = _conditions(template, choices, experiments, own)
    most = max(map(len, trains.values()))
    rests = _add_rests(model, conditions)
    table = pd.DataFrame.from_dict(
        {key: pulse_columns(trains.get(key, []), most) | row for key, row in conditions.items()},
        orient="index",
    )
    if any(key != protocol.name for key, protocol in experiments.items()):
        names = [experiments[key].name if key in experiments else key for key in conditions]
        table = pd.concat([pd.Series(names, table.index, name="conditionName"), table], axis=1)
    observables, further = _inherited_observables(template, set(series["observable"]))
    if PARTIAL_VOLUME in rows:
        further.pop(PARTIAL_VOLUME, None)
        observables = observables.copy()
        for each in (each for each in HAEMOGLOBIN if each in {*series["observable"]}):
            observables.loc[OBSERVABLE_PREFIX + each, "observableFormula"] = (
                f"{PARTIAL_VOLUME} * {each}"
            )
    columns = ["parameterScale", "lowerBound", "upperBound", "nominalValue", "estimate"]
    parameters = pd.DataFrame.from_dict(rows | further, orient="index")
    design = Study(
        name or model.id,
        model,
        data,
        table.rename_axis("conditionId"),
        observables,
        parameters.reindex(columns=list(dict.fromkeys([*columns, *parameters]))),
        measurements=pd.DataFrame(),
        info=StudyInfo(
            STUDY_FORMAT,
            like=template.name,
            rests=rests,
            continuous={k: p.high_pass for k, p in experiments.items() if p.high_pass is not None},
            understood={"held_gain": held} if held else {},
        ),
        **_recording_tables(experiments),
    )
    study = design.with_series(series, data, replicates)
    return hold_unseen(replace(study, parameters=study.parameters.astype({"estimate": int})))


def _recording_tables(experiments: dict[str, Protocol]) -> dict[str, Any]:
    """`events`, `drive` and `confounds` of a study."""
    tables = {}
    for kind in ("events", "drive", "confounds"):
        own = {key: getattr(protocol, kind) for key, protocol in experiments.items()}
        if parts := {key: part for key, part in own.items() if part is not None and len(part)}:
            table = pd.concat(parts, names=["experiment", None]).reset_index(level=0)
            tables[kind] = table.reset_index(drop=True)
    if (events := tables.get("events")) is not None:
        ids = amplitude_ids(experiments.values())
        amplitudes = [ids.get(kind, "") for kind in events["kind"]]
        tables["events"] = events.assign(amplitude=amplitudes)[EVENT_COLUMNS]
    return tables


def merge_into_trains(protocol: Protocol) -> list[PulseTrain]:
    """The stimuli as few trains: equal blocks at equal distances are one."""
    trains: list[PulseTrain] = []
    extendable = False
    for stimulus in protocol.stimuli:
        try:
            train = stimulus.train()
        except InputError as error:
            raise InputError(f"{protocol.where or protocol.name}: {error}") from None
        single = train.pulses == 1
        if single and extendable:
            onset, period, width, count = trains[-1]
            period = round(stimulus.onset - onset, 12) if count == 1 else period
            regular = abs(onset + count * period - stimulus.onset) < SAME_TIME
            if regular and abs(train.width - width) < SAME_TIME < period - width:
                trains[-1] = PulseTrain(onset, period, width, count + 1)
                continue
        trains.append(train)
        extendable = single
    if len(trains) > MAX_TRAINS:
        raise InputError(
            f"{protocol.where or protocol.name}: the stimuli of {protocol.name!r} make "
            f"{len(trains):,} separate trains; the limit is {MAX_TRAINS:,}. Split the recording."
        )
    return trains


def pulse_columns(trains: list[PulseTrain], count: int) -> Condition:
    padded = trains + [PulseTrain()] * (max(count, 1) - len(trains))
    return {
        name: value
        for number, train in enumerate(padded, start=1)
        for name, value in train.constants(number).items()
    }


def cell_amplitudes(model: Model, protocol: Protocol) -> dict[str, float]:
    cells = model.info.cells
    words = [word.casefold() for word in protocol.cells or ["all"]]
    if words == ["all"]:
        return {}
    if not cells:
        warn(f"{model.id} has no cell types, so every experiment drives it in the same way.")
        return {}
    known = Names("cell type", cells)
    listed = () if words == ["none"] else protocol.cells or ()
    chosen = {known.match(word, protocol.where or protocol.name) for word in listed}
    return {amplitude: float(cell in chosen) for cell, amplitude in cells.items()}


def _unused(name: str, taken: Collection[str]) -> str:
    return _unused(name + "_", taken) if name in taken else name


def _kinds_of_stimulus(
    template: Template, own: dict[str, dict[str, float]]
) -> dict[str, dict[str, str]]:
    """For each estimated strength that has to differ, the suffix of its id in each experiment.

    Light on some cell types and a touch that reaches all have no reason to be equally strong.
    """
    model, found = template.model, {}
    driven = {
        key: [cell for cell, amplitude in model.info.cells.items() if values.get(amplitude, 1)]
        for key, values in own.items()
    }
    for cell in model.info.cells:
        kinds = {
            key: "all" if len(cells) == len(model.info.cells) else "_".join(["only", *cells])
            for key, cells in driven.items()
            if cell in cells
        }
        name = f"k_stim_{cell}"
        if len({*kinds.values()}) > 1 and template.parameters.get(name, {}).get("estimate"):
            found[name] = dict.fromkeys(own, next(iter(kinds.values()))) | kinds
    return found


def _conditions(
    template: Template,
    choices: Choices,
    experiments: dict[str, Protocol],
    own: dict[str, dict[str, float]],
) -> tuple[dict[str, Condition], dict[str, dict]]:
    """Each experiment's condition, and the rows of the parameter table that they use."""
    by_experiment, by_group = map(template.matching, (choices.per_experiment, choices.per_group))
    for name in (name for name in by_group if name in by_experiment):
        raise InputError(f"{name} can differ between experiments or between groups, not both.")
    groups, by_cells = Names("group", None), _kinds_of_stimulus(template, own)
    equations = template.model.equations
    taken = {*equations.constants, *equations.states, *equations.rules}
    conditions: dict[str, Condition] = {key: {} for key in experiments}
    rows, ids = {}, {}
    for name in dict.fromkeys([*template.parameters, *template.settable]):
        overridden = any(name in values for values in own.values())
        if not (overridden or name in (*by_experiment, *by_group, *by_cells, *template.numbers)):
            if name in template.parameters:
                rows[name] = template.parameters[name]
            continue
        for key, protocol in experiments.items():
            if name in own[key] or name not in template.parameters:
                conditions[key][name] = own[key].get(name, template.value(name))
                continue
            # PEtab forbids an id to be both a column of the conditions and a parameter.
            suffix = key if name in by_experiment else by_cells.get(name, {}).get(key, "shared")
            if name in by_group:
                where = f"{protocol.where or protocol.name} (needed for {name})"
                suffix = identifier(groups.match(protocol.group or "", where))
            if (name, suffix) not in ids:
                ids[name, suffix] = _unused(f"{name}_{suffix}", taken)
                taken.add(ids[name, suffix])
                rows[ids[name, suffix]] = template.parameters[name]
            conditions[key][name] = ids[name, suffix]
    return conditions, rows


def _add_rests(model: Model, conditions: dict[str, Condition]) -> dict[str, str]:
    """Add a pre-equilibration condition for each distinct rest; returns each experiment's."""
    if not model.info.rest:
        return {}
    silent = stimulus_gains(model) | dict.fromkeys(model.info.inputs, 0.0)
    for condition in conditions.values():
        # pyPESTO and AMICI need a column that names parameters to be the same during the rest.
        silent = {name: v for name, v in silent.items() if not isinstance(condition.get(name), str)}
    rests: dict[str, str] = {}
    for key, condition in list(conditions.items()):
        rest = {name: silent.get(name, value) for name, value in condition.items()}
        rest |= model.info.rest
        condition |= {name: model.defaults[name] for name in model.info.rest}
        condition |= model.info.after_rest
        same = [name for name in rests.values() if conditions[name] == rest]
        rests[key] = same[0] if same else _unused(f"rest_{key}" if rests else "rest", conditions)
        conditions[rests[key]] = rest
    return rests


def observable_names(template: Template) -> list[str]:
    """What can be measured: the model's outputs, and observables that the template defines."""
    defined = [] if template.study is None else template.study.observables.index
    names = [*template.model.outputs, *(name.removeprefix(OBSERVABLE_PREFIX) for name in defined)]
    return list(dict.fromkeys(names))


def _inherited_observables(
    template: Template, measured: set[str]
) -> tuple[pd.DataFrame, dict[str, dict]]:
    """The template's definitions of these observables, and parameters that only they use."""
    if template.study is None:
        index = pd.Index([], name="observableId", dtype=object)
        return pd.DataFrame(index=index, columns=["observableFormula", "noiseFormula"]), {}
    table, parameters = template.study.observables, template.study.parameters
    table = table[[name.removeprefix(OBSERVABLE_PREFIX) in measured for name in table.index]]
    words = re.findall(r"\w+", " ".join(map(str, table["observableFormula"])))
    further = [w for w in words if w in parameters.index and w not in template.model.defaults]
    return table, {name: parameters.loc[name].dropna().to_dict() for name in further}


def protocols_of(study: Study) -> list[Protocol]:
    """A study's stimuli and stimulated cells, for running another model on its experiments."""
    protocols = []
    for experiment in study.experiments:
        setup = study.setup(experiment)
        values = {**study.model.defaults, **setup.values}
        stimuli = [train.stimulus for train in setup.trains_with_pulses(study.model)]
        cells = study.model.info.cells
        driven = tuple(cell for cell, amplitude in cells.items() if values[amplitude]) or ("none",)
        every = not cells or driven == tuple(cells)
        if (events := _rows_of(study.events, experiment)) is not None:
            kinds = events.pop("amplitude").fillna("").str.removeprefix(AMPLITUDE)
            events = events.assign(kind=kinds)
        protocols.append(
            Protocol(
                experiment,
                tuple(stimuli),
                None if every else driven,
                events=events,
                drive=_rows_of(study.drive, experiment),
                confounds=_rows_of(study.confounds, experiment),
                high_pass=study.info.continuous.get(experiment),
            )
        )
    return protocols


def _rows_of(table: pd.DataFrame, experiment: str) -> pd.DataFrame | None:
    if table.empty or (own := table[table["experiment"] == experiment]).empty:
        return None
    return own.drop(columns="experiment").reset_index(drop=True)
