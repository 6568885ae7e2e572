"""The quantities whose intervals a design should narrow, with their slopes at each draw."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...data.protocols import Protocol
from ...errors import InputError, SimulationError, unknown_name
from ...model.stimulus import Stimulus
from ...stats.forward import ForwardModel, Readout
from ...stats.objective import Objective
from ...stats.simulations import WithJacobian
from ...studies.further_experiments import with_experiments
from ...support.checks import require_number
from ...tables.names import Names
from ..fit.estimates import units_of
from ..profile.share import Share
from ..runs.run import Run
from .knowledge import Knowledge, Rival

OVERALL, RIVALS, SHAPE = "all", "rivals", "shape"
_PREDICTION = re.compile(r"(?:(.+):)?(\w+)@(.*)")
_SHAPE_TIMES, _BRIEF = np.arange(0, 24.1, 0.5), 1.0  # s


class Goal(NamedTuple):
    """For each rival, `values` [draw, row] and their `slopes` [draw, row, element]."""

    name: str
    unit: str
    values: list[np.ndarray]
    slopes: list[np.ndarray]


Quantity = Callable[[np.ndarray], WithJacobian]


def _parameter(name: str, rival: Rival) -> tuple[Quantity, str]:
    if name not in rival.asked:
        raise unknown_name("goal", name, [*rival.asked, OVERALL, RIVALS, SHAPE], "--goal")
    rows = np.eye(rival.points.shape[1])[rival.asked[name]]
    scale = rival.study.space.scales[rival.ids.index(name)]
    unit = {"lin": units_of(rival.study).get(name, ""), "log10": "decades"}.get(
        scale, "natural logarithms"
    )
    return lambda x: WithJacobian(rows @ x, rows), unit


def _shape(rival: Rival, knowledge: Knowledge) -> tuple[Quantity, str]:
    """The response to a brief stimulus, in % of its own root mean square."""
    like = knowledge.done[0]
    study = with_experiments(
        rival.study, {"_brief": (like.experiment, Protocol("", (Stimulus(0, _BRIEF),)))}
    )
    model = ForwardModel(
        study, [Readout("_brief", next(iter(like.times)), _SHAPE_TIMES)], guarded=False
    )

    def shape(x: np.ndarray) -> WithJacobian:
        values, slopes = (each - each[0] for each in model(x, True)[0])
        size = np.linalg.norm(values) or 1
        values, slopes, scale = values / size, slopes / size, 100 * np.sqrt(len(values))
        return WithJacobian(scale * values, scale * (slopes - np.outer(values, values @ slopes)))

    return shape, "%"


def _prediction(found: re.Match[str], rival: Rival) -> tuple[Quantity, str]:
    study, where = rival.study, f"--goal {found[0]}"
    known = Names("experiment", study.experiments)
    if not (found[1] or known.only):
        raise InputError(
            f"{where}: name the experiment too, as in {study.experiments[0]}:{found[0]}."
        )
    output = Names("output", [*study.model.outputs]).match(found[2], where)
    times = np.array([require_number(f"the time in {where}", found[3])])
    readout = Readout(known.match(found[1] or str(known.only), where), output, times)
    model = ForwardModel(study, [readout], guarded=False)
    return lambda x: model(x, True)[0], study.model.outputs[output]


def _share(cell: str, rival: Rival, run: Run) -> tuple[Quantity, str]:
    objective = Objective(run.problem, run.engine)
    share, point = Share.of(objective, cell, None, run.parameters), objective.scaled(run.parameters)
    own = [objective.ids.index(name) for name in rival.ids]

    def quantity(x: np.ndarray) -> WithJacobian:
        point[own] = x
        value, slopes = share.value_and_gradient(point)
        return WithJacobian(np.array([value]), slopes[None, own])

    return quantity, "%"


def read_goal(name: str, knowledge: Knowledge, runs: Sequence[Run]) -> Goal:
    """`runs` has that of each rival, and is empty for a group."""
    values, slopes, unit = [], [], ""
    for at, rival in enumerate(knowledge.rivals):
        prediction, is_share = _PREDICTION.fullmatch(name), name.startswith("share:")
        if not runs or name in rival.asked or not (prediction or is_share or name == SHAPE):
            quantity, unit = _parameter(name, rival)
        elif prediction:
            quantity, unit = _prediction(prediction, rival)
        else:
            quantity, unit = (
                _share(name[6:], rival, runs[at]) if is_share else _shape(rival, knowledge)
            )
        found: list[WithJacobian | None] = []
        for x in rival.points:
            try:
                found.append(quantity(x))
            except SimulationError:
                found.append(None)
        if (some := next(filter(None, found), None)) is None:
            raise InputError(f"--goal {name} cannot be computed for {rival.name}.")
        values.append(np.array([each.values if each else np.nan * some.values for each in found]))
        slopes.append(
            np.array([each.jacobian if each else np.nan * some.jacobian for each in found])
        )
    return Goal(name, unit, values, slopes)
