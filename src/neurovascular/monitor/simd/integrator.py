"""One model, integrated for many regions by its generated integrator."""

import ctypes
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from ...errors import InputError, SimulationError, unknown_name
from ...model.model import Model
from ...model.setup import Setup
from ...solver import fast_engine
from ...solver.choice import ENGINES
from ...solver.codegen.compile import load_library
from ...solver.simulator import simulator
from ...support.files import digest
from ...support.notices import warn
from ..baseline_delay import in_regions
from ..driven_model import declared_inputs, refuse_events
from . import source

_CACHE_LINE = 8  # floats
_LARGEST_OUTPUT = 1e9  # numbers from one call


class _Failure(ctypes.Structure):
    _fields_ = (("time", ctypes.c_double), ("region", ctypes.c_int64))


def check_output_size(times: float, regions: int, step: float) -> None:
    if times * regions > _LARGEST_OUTPUT:
        raise InputError(f"A step of {step:g} s gives {times:.3g} output times; use a longer one.")


def _recordable(model: Model) -> list[str]:
    """What the monitor's code depends on beyond `Model.structure`: outputs, and what ids mean."""
    equations = model.equations
    return [*equations.states, *equations.constants, sp.srepr(equations.rules, order="none")]


@cache
def _library(model: Model, inputs: tuple[str, ...]) -> ctypes.CDLL:
    if reason := source.why_no_monitor(model.equations):
        raise InputError(f"The BOLD monitor cannot run {model.id}, which has {reason}.")
    generator = [path.read_text("utf-8") for path in [*fast_engine.GENERATOR, *source.GENERATOR]]
    try:
        library = load_library(
            lambda: source.monitor_source(model.equations, inputs),
            f"the monitor's integrator of {model.id}",
            key=digest(model.structure, *inputs, *generator, *_recordable(model)),
        )
    except NotImplementedError as error:  # sympy has no C++ for one of the model's functions
        cause = str(error).splitlines()[0].rpartition(": ")[2]
        raise InputError(f"The BOLD monitor cannot run {model.id}, which uses {cause}.") from None
    pointer, real, whole = ctypes.c_void_p, ctypes.c_double, ctypes.c_int64
    library.begin.argtypes = [pointer, whole, pointer, pointer]
    library.drive.argtypes = [
        *(pointer, whole, pointer, pointer, real, real),
        *(whole, pointer, pointer, pointer, pointer),
        *(whole, pointer, pointer, pointer),
    ]
    return library


def _addresses(arrays: Sequence[np.ndarray | None]) -> Any:
    return (ctypes.c_void_p * len(arrays))(*(a if a is None else a.ctypes.data for a in arrays))


class Regions:
    """The state of `model` in each region, from rest. The `driven` constants change over time.

    Time starts at 0, which messages call `origin`.
    """

    def __init__(
        self,
        model: Model,
        setup: Setup,
        names: Sequence[str],
        driven: Sequence[str],
        recorded: Sequence[str],
        origin: float = 0.0,
    ) -> None:
        self._origin = origin
        self._model, self._names, self._recorded = model, names, list(recorded)
        # With all declared inputs in it, one kernel serves whichever of them are driven.
        self._inputs = tuple(sorted({*declared_inputs(model), *driven}))
        recordable = source.variables(model.equations, self._inputs)
        for name in recorded:
            if name not in recordable:
                raise unknown_name("variable", name, recordable, model.id)
        self._wanted = np.array([recordable.index(name) for name in recorded], np.int64)
        self._constants, start = simulator(model, "fast").begin(setup)
        self._rest = np.ascontiguousarray(start.state)
        quantities = [*model.defaults, *model.equations.states]
        resting = dict(zip(quantities, [*self._constants, *self._rest], strict=True))
        refuse_events(model, driven, resting)
        self._library = _library(model, self._inputs)
        self._blocks = self._new_blocks()
        self._unreported = dict(enumerate(source.clamps(model.equations)))

    def _new_blocks(self) -> np.ndarray:
        """[block, quantity, lane], as `Block` in driver.hpp."""
        width = self._library.pack_width()
        shape = -(-len(self._names) // width), self._library.packs_in_block(), width
        memory = np.empty(np.prod(shape) + _CACHE_LINE)
        first = -memory.ctypes.data // memory.itemsize % _CACHE_LINE
        blocks = memory[first : first + np.prod(shape)].reshape(shape)
        self._library.begin(
            blocks.ctypes.data,
            len(self._names),
            self._constants.ctypes.data,
            self._rest.ctypes.data,
        )
        return blocks

    def advance(
        self, edges: np.ndarray, inputs: Mapping[str, np.ndarray], times: np.ndarray, slack: float
    ) -> dict[str, np.ndarray]:
        """The recorded variables [time, region] at the ascending `times`, none past the last edge.

        Row k of each input holds from edges[k] to edges[k + 1]. A time within `slack` of an edge
        is taken as that edge.
        """
        stops, rows, records = _schedule(edges, times, slack)
        given = [
            np.ascontiguousarray(inputs[name], float) if name in inputs else None
            for name in self._inputs
        ]
        outputs = {name: np.empty((len(times), len(self._names))) for name in self._recorded}
        failure = _Failure()
        status = self._library.drive(
            *(self._blocks.ctypes.data, len(self._names)),
            *(self._constants.ctypes.data, self._rest.ctypes.data, *ENGINES["fast"][:2]),
            *(len(rows), stops.ctypes.data, rows.ctypes.data, records.ctypes.data),
            _addresses(given),
            *(len(outputs), self._wanted.ctypes.data, _addresses(list(outputs.values()))),
            ctypes.addressof(failure),
        )
        if status:
            where = np.arange(len(self._names)) == failure.region
            raise SimulationError(
                f"{self._model.id} failed{in_regions(self._names, where)} at "
                f"{self._origin + failure.time:g} s: {fast_engine.FAILURES[status]}. Check the "
                "parameter values, and normalise or scale down an input that is too strong."
            )
        self._report_clamps()
        return outputs

    def _report_clamps(self) -> None:
        for place, rule in list(self._unreported.items()):
            first = self._blocks[:, place].ravel()[: len(self._names)]
            if (time := first.min()) < np.inf:
                del self._unreported[place]
                warn(
                    f"The input drove {rule.removeprefix(source.CLAMP)} of {self._model.id} "
                    f"into its clamp{in_regions(self._names, first == time)} at "
                    f"{self._origin + time:g} s. BOLD is not physiological from there on; "
                    "scale the input down."
                )


def _schedule(
    edges: np.ndarray, times: np.ndarray, slack: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The edges with the times that lie between them; each stretch's row; whether it records."""
    rows = np.arange(len(edges) - 1)
    if len(times) == len(rows) and np.array_equal(times, edges[:-1]):
        return edges, rows, np.ones(len(rows), bool)
    within = np.searchsorted(edges[:-1], times + slack, "right") - 1
    between = times - edges[within] > slack
    records = np.zeros(len(rows), bool)
    records[within[~between]] = True
    places = within[between] + 1
    return (
        np.insert(edges, places, times[between]),
        np.insert(rows, places, within[between]),
        np.insert(records, places, True),
    )
