"""The physiological prior: a study whose estimated parameters are physical quantities."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import sympy as sp

from .. import catalog
from ..catalog.metadata import PriorEntry
from ..errors import InputError, unknown_name
from ..model.equations import names_in, symbol
from ..model.model import Model
from ..model.petab_math import parse_formula
from ..model.setup import Cell
from ..model.stimulus import PulseTrain
from ..support.files import PathLike
from .coordinates import PRIOR_COLUMNS
from .learned import KIND, NUMBERS, GaussianPosterior, with_learned
from .parameter_space import on_scale
from .recordings import PARTIAL_VOLUME, busiest_second
from .study import Study

FLAT, PHYSIOLOGICAL = "flat", "physiological"
_RANGE = 2  # deviations from the centre to each end of a range
_BOUNDS = 6  # deviations, beyond which the prior has 2e-9 of its mass
_DUTY = "duty"  # the share of the time for which a pulse train is on; see also `busiest_second`


class Quantity(NamedTuple):
    entry: PriorEntry
    definition: sp.Expr  # in the model's constants alone
    solved: sp.Expr  # the entry's constant, in the quantity and earlier constants


@cache
def quantities(model: Model) -> tuple[Quantity, ...]:
    """The physiological quantities whose constants the model has.

    Each is a ratio of linear terms in its constant.
    """
    found: list[Quantity] = []
    known: dict[sp.Symbol, sp.Expr] = {}
    for entry in (entry for name in model.info.prior for entry in catalog.prior_entries(name)):
        definition = parse_formula(entry.definition or entry.constant).xreplace(known)
        if not names_in(definition) <= {*model.defaults, _DUTY}:
            continue
        solved = constant = symbol(entry.constant)
        if entry.quantity:
            known[quantity := symbol(entry.quantity)] = definition
            top, bottom = sp.fraction(sp.together(definition))
            zero = top - quantity * bottom
            solved = -zero.xreplace({constant: 0}) / zero.diff(constant)
        found.append(Quantity(entry, definition, solved))
    return tuple(found)


def _input_share(study: Study, experiment: str) -> float:
    if experiment in {*study.drive.get("experiment", ())}:
        return 1.0  # a drive is scaled to the size of a block
    events = study.events[study.events["experiment"] == experiment] if len(study.events) else None
    trains = study.setup(experiment).trains_with_pulses(study.model)
    return busiest_second([train.stimulus for train in trains], events)


def scaled_by_duty(model: Model) -> list[str]:
    """The gains of a model without cells, whose prior is that of their product with the duty."""
    found = (q.entry.constant for q in quantities(model) if _DUTY in names_in(q.definition))
    return [] if model.info.cells else list(found)


def _experiments(study: Study) -> list[dict[str, Cell]]:
    """What each sets. The fitted ones come first, and of those the longest stimuli."""
    fitted = set(study.measurements["simulationConditionId"])
    rows: list[tuple[bool, float, float, int, dict[str, Cell]]] = []
    for name in study.experiments:
        cells: dict[str, Any] = study.model.defaults | study.assignments(name)[0]
        train = PulseTrain()
        if study.model.has_pulse_module and name not in study.steps:
            train = PulseTrain.of({k: study.nominal.get(v, v) for k, v in cells.items()})
        cells[_DUTY] = train.width / train.period if train.pulses > 1 else 1
        if study.model.has_pulse_module and not study.model.info.cells:
            cells[_DUTY] = _input_share(study, name)
        rows.append(
            (
                name not in fitted,
                -cells[_DUTY] * (not study.model.info.cells),
                -train.stimulus.duration,
                len(rows),
                cells,
            )
        )
    return [row[-1] for row in sorted(rows)]


def _in_cells(formula: sp.Expr, cells: Mapping[str, Cell]) -> sp.Expr:
    def term(cell: Cell) -> sp.Expr:
        return symbol(cell) if isinstance(cell, str) else sp.S(1 if cell == 1 else cell)

    return formula.xreplace({symbol(n): term(cells[n]) for n in names_in(formula) & cells.keys()})


def _text(formula: sp.Expr) -> str:
    return sp.sstr(formula, full_prec=False).replace("**", "^")  # type: ignore[no-any-return]


def _is_absorbed(study: Study, scale: Quantity, experiments: list[dict[str, Cell]]) -> bool:
    """Whether estimated parameters can make up for any change of this one."""
    name = scale.entry.constant
    if len({cells[name] for cells in experiments} - {0}) != 1:
        return False
    others = [q.entry.constant for q in quantities(study.model) if name in names_in(q.definition)]
    return all(cells[n] in {0, *study.varying} for n in others for cells in experiments)


def _normal(low: float, high: float, scale: str) -> dict[str, str]:
    """PEtab's columns for a range, which is on the logarithm wherever it lies above 0."""
    kind, own = "parameterScaleNormal", scale
    if (low > 0) == (scale == "lin"):
        kind, own = ("logNormal", "log") if low > 0 else ("normal", "lin")
    low, high = on_scale([low, high], own).tolist()
    return {KIND: kind, NUMBERS: f"{(low + high) / 2:.12g};{(high - low) / 2 / _RANGE:.12g}"}


def _new_parameter(entry: PriorEntry, dropped: bool) -> dict[str, Any]:
    low, high = entry.range
    centre, reach = math.sqrt(low * high), (high / low) ** (_BOUNDS / _RANGE / 2)
    row = {"parameterScale": "log10", "lowerBound": centre / reach, "upperBound": centre * reach}
    row |= {"nominalValue": centre, "estimate": int(not dropped)}
    return row if dropped else row | _normal(low, high, "log10")


def _physiological(study: Study) -> Study:
    """A parameter that experiments share is defined in the first of them in which it acts."""
    table, experiments = study.parameters.astype({"estimate": int}), _experiments(study)
    table = table.assign(**{c: table.get(c, pd.Series()).astype(object) for c in (KIND, NUMBERS)})
    waiting = set(study.varying) - set(table.index[table[KIND].fillna("") != ""])
    rows, added = {}, {}
    derived: dict[sp.Symbol, sp.Expr] = {}
    for quantity in quantities(study.model):
        entry = quantity.entry
        for cells in experiments:
            name, definition = cells[entry.constant], _in_cells(quantity.definition, cells)
            if name not in waiting or name not in names_in(definition) or definition.has(sp.zoo):
                continue
            waiting.remove(name := str(name))
            about = [entry.unit, entry.meaning, entry.reason]
            if not entry.quantity:
                low, high = np.divide(entry.range, float(definition / symbol(name)))
                normal = _normal(low, high, table.at[name, "parameterScale"])
                table.loc[name, list(normal)] = list(normal.values())
                rows[name] = ["", "", "", *about]
                continue
            suffix = name.removeprefix(entry.constant)
            own = entry.quantity + (f"_{name}" if suffix == name else suffix)
            if own in table.index:
                raise InputError(
                    f"{study.id}: the prior needs the id {own}; rename that parameter."
                )
            solved = _in_cells(quantity.solved, {**cells, entry.quantity: own})
            derived[symbol(name)] = sp.factor_terms(solved.xreplace(derived))
            rows[own] = [name, _text(derived[symbol(name)]), _text(definition), *about]
            dropped = entry.only_a_scale and _is_absorbed(study, quantity, experiments)
            added[own] = _new_parameter(entry, dropped)
    if PARTIAL_VOLUME in waiting:
        normal = _normal(0.01, 1, table.at[PARTIAL_VOLUME, "parameterScale"])
        table.loc[PARTIAL_VOLUME, list(normal)] = list(normal.values())
        reason = "Most of the light passes tissue that does not respond."
        rows[PARTIAL_VOLUME] = ["", "", "", "1", "share of the change that light measures", reason]
    if added:
        table = pd.concat([table, pd.DataFrame(added.values(), list(added))])
    prior = pd.DataFrame(rows.values(), list(rows), PRIOR_COLUMNS[1:], object)
    study = replace(
        study,
        parameters=table.rename_axis("parameterId"),
        prior=prior.rename_axis("quantity"),
        info=replace(study.info, prior=PHYSIOLOGICAL),
    )
    return _starting_where_it_did(study)


def _starting_where_it_did(study: Study) -> Study:
    if study.coordinates is None:
        return study
    table = study.parameters.copy()
    for name, value in study.coordinates.quantities_at(study.nominal).items():
        if name in study.varying and 0 < value < math.inf:
            table.at[name, "nominalValue"] = value
    return replace(study, parameters=table)


def _flat(study: Study) -> Study:
    if study.info.prior is None:
        return study
    table = study.parameters.copy()
    if len(study.prior):
        table.loc[study.prior.index, [KIND, NUMBERS]] = np.nan
        table = table.drop(index=study.prior.index[study.prior["parameter"] != ""])
    return replace(
        study,
        parameters=table.drop(columns=[c for c in (KIND, NUMBERS) if table[c].isna().all()]),
        prior=pd.DataFrame(),
        prior_correlation=pd.DataFrame(),
        info=replace(study.info, prior=None, prior_run=None),
    )


def default_prior(study: Study) -> str:
    """The prior of a new study."""
    return PHYSIOLOGICAL if quantities(study.model) else FLAT


def with_prior(study: Study, prior: PathLike | None) -> Study:
    """Under `flat`, `physiological`, or what a run has learned; None leaves the study's own.

    The priors that a user wrote into the parameter table stay.
    """
    prior = getattr(prior, "folder", prior)
    if prior is None or str(prior) == (study.info.prior_run or study.info.prior or FLAT):
        return study
    if prior not in (FLAT, PHYSIOLOGICAL):
        if not (Path(prior) / "run.json").is_file():
            raise unknown_name("prior or run folder", str(prior), [FLAT, PHYSIOLOGICAL])
        learned = GaussianPosterior.read(Path(prior))
        return with_learned(with_prior(_flat(study), learned.prior), learned, str(prior))
    if prior == FLAT:
        return _flat(study)
    if not quantities(study.model):
        raise InputError(
            f"{study.model.id} has no physiological prior, as it is not a catalogue model. Give "
            "priors in the columns objectivePriorType and objectivePriorParameters."
        )
    return _physiological(_flat(study))


def estimating(study: Study, names: list[str]) -> Study:
    """A study under the physiological prior, with these held parameters estimated too."""
    table = (flat := _flat(study)).parameters.copy()
    table.loc[names, "estimate"] = 1
    return _physiological(replace(flat, parameters=table))


def prior_table(study: Study) -> pd.DataFrame:
    """For each estimated quantity of the prior: its `low` and `high`, and what it is.

    The prior is normal on `scale`, where it has a `centre` and a `deviation`.
    """
    rows = study.parameters.loc[[name for name in study.space.ids if name in study.prior.index]]
    scales = {"normal": "lin", "logNormal": "log"}
    table = []
    for name, row in rows.iterrows():
        scale = scales.get(row[KIND], row["parameterScale"])
        centre, deviation = map(float, row[NUMBERS].split(";"))
        ends = centre + _RANGE * deviation * np.array([-1, 1])
        low, high = ends if scale == "lin" else np.exp(ends) if scale == "log" else 10.0**ends
        about = study.prior.loc[name, ["parameter", "unit", "meaning", "reason"]]
        table.append((name, low, high, scale, centre, deviation, *about))
    columns = "quantity low high scale centre deviation parameter unit meaning reason".split()
    return pd.DataFrame(table, columns=columns).set_index("quantity")


def deviations(study: Study, values: Mapping[str, float]) -> pd.DataFrame:
    """`prior_table` with each quantity's `value`, and its distance `z` from the centre.

    A study with a flat prior is held against the physiological one, if its model has that.
    """
    if study.info.prior != PHYSIOLOGICAL and quantities(study.model):
        study = with_prior(study, PHYSIOLOGICAL)
        if study.coordinates is not None:
            values = {**values, **study.coordinates.quantities_at({**study.nominal, **values})}
    table = prior_table(study)
    table["value"] = [values[name] for name in table.index]
    scaled = np.array([on_scale(row.value, row.scale) for row in table.itertuples()], float)
    return table.assign(
        z=(np.nan_to_num(scaled, nan=-np.inf) - table["centre"]) / table["deviation"]
    )
