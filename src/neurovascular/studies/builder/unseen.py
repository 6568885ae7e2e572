"""Holding the parameters that no fitted measurement depends on."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import sympy as sp

from ...model.equations import names_in, symbol
from ...model.model import Model
from ...model.petab_math import parse_formula
from ...support.progress import log
from ..study import Study

UNSEEN = "unseen"  # their key in what a study has understood


@lru_cache(maxsize=64)
def _upstream(model: Model, outputs: frozenset[str], zeros: frozenset[str]) -> set[str]:
    """All that `outputs` depend on while the constants `zeros` are 0."""
    equations = model.equations
    known = {symbol(name): sp.S.Zero for name in zeros}
    of_events = [f for e in equations.events for f in (e.trigger, *e.assignments.values())]
    seen, waiting = set(), set(outputs).union(*map(names_in, of_events))
    while waiting:
        seen.add(name := waiting.pop())
        for formulas in (equations.rules, equations.rates, equations.initial):
            if name in formulas:
                reduced = formulas[name].xreplace(known)
                waiting |= names_in(formulas[name] if reduced.has(sp.nan) else reduced) - seen
    return seen


def parameters_behind(
    study: Study, experiment: str, outputs: Iterable[str], changed: Collection[str] = ()
) -> set[str]:
    """The ids of all that `outputs` depend on in an experiment, whatever the `changed` ones are."""
    model, nominal = study.model, study.nominal
    conditions = [experiment, *filter(None, [study.rests.get(experiment)])]
    rows: list[dict[str, Any]] = [
        model.defaults | study.assignments(name)[0] for name in conditions
    ]
    free = {*study.varying, *study.info.understood.get(UNSEEN, ()), *changed}
    zeros = frozenset(
        name
        for name in model.defaults.keys() - {*model.pulse_constants, *changed}
        if all(row[name] not in free and nominal.get(row[name], row[name]) == 0 for row in rows)
    )
    names = _upstream(model, frozenset(outputs), zeros)
    return {cell for row in rows for name in names if isinstance(cell := row.get(name, name), str)}


def hold_unseen(study: Study) -> Study:
    """Stop estimating what the equations do not connect to any measured output.

    Haemoglobin does not depend on V0, nor anything on the gain of a cell that is never stimulated.
    """
    formulas = study.observables["observableFormula"]
    named = {name: names_in(parse_formula(formula)) for name, formula in formulas.items()}
    seen, assigned = set(), set()
    for condition in study.conditions.index:
        assigned |= {*study.assignments(condition)[0].values()}
    for experiment, ids in study.measurements.groupby("simulationConditionId")["observableId"]:
        outputs = set().union(*(named[name] for name in ids.unique()))
        seen |= parameters_behind(study, str(experiment), outputs)
    unseen = [name for name in study.parameters.index if name in study.varying & (assigned - seen)]
    if not unseen:
        return study
    log.info(f"Not estimated, as the measured outputs do not depend on it: {', '.join(unseen)}.")
    info = replace(study.info, understood={**study.info.understood, UNSEEN: unseen})
    return replace(study.holding({name: study.nominal[name] for name in unseen}), info=info)
