"""BOLD from a running simulation, chunk by chunk."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from ..errors import InputError
from ..support.checks import listed, require_number
from ..support.files import PathLike
from .driven_model import ParameterSet, check_inputs, declared_inputs, without_stimulus
from .noise import Noise, Weights
from .simd.integrator import Regions, check_output_size
from .wiring import ROUNDING, UNNAMED, PerName, Source, Wiring, tidy


class BoldMonitor:
    """Turns the activity of any simulator into BOLD. It keeps the model's state and nothing else.

    Parameters
    ----------
    model : a catalogue model, a problem, or an SBML or Antimony file whose time is in seconds.
    dt : the time from one sample of activity to the next, in s.
    populations : {name: number of cells} of the populations that make up a region.
    regions : the number of regions, or their names. Arrays then have an axis for them.
    mapping : {model input: source}. A source is a variable's name, a function that computes one
        from a population's variables, or {population: either} to use only those populations.
        By default each input takes the variable of its own name.
    baseline : a window in s, for all populations or for each. The input is 0 during it, and
        afterwards the change from the window's mean, relative to that mean's magnitude.
    weights : for each population; by default its share of the cells that feed the input.
    delay : in s, for all mapped inputs or for each.
    record : variables of the model to return beside `bold`, which is in %.
    step : the time between outputs, in s, such as a repetition time; by default `dt`.
    add_noise : {source: its standard deviation in %, or that and its frequency in Hz}, of
        `scanner`, `drift`, `vasomotion`, `breathing` and `heartbeat`. It is added to `bold`, and
        also returned as `noise`.
    seed : of the noise.
    experiment, parameters, set : choose the parameter values, as for `simulate`.

    Examples
    --------
    >>> monitor = BoldMonitor("balloon_rn", dt=0.001, step=2)
    >>> monitor.update(np.full(8000, 0.2))["bold"].round(2)
    array([0.  , 0.3 , 1.04, 1.37])
    """

    def __init__(
        self,
        model: PathLike = "balloon_rn",
        *,
        dt: float,
        populations: Mapping[str, int] | None = None,
        regions: int | Sequence[str] | None = None,
        mapping: Mapping[str, Source | Mapping[str, Source]] | None = None,
        baseline: PerName = None,
        weights: PerName = None,
        delay: PerName = None,
        record: str | Sequence[str] = (),
        step: float | None = None,
        add_noise: Weights = None,
        seed: int = 0,
        experiment: str | None = None,
        parameters: ParameterSet = None,
        set: Mapping[str, float] | None = None,
    ) -> None:
        loaded, setup = without_stimulus(model, experiment, parameters, set)
        self._dt = require_number("dt", dt, positive=True)
        self._step = self._dt if step is None else require_number("step", step, positive=True)
        if mapping is None:
            mapping = {name: name for name in declared_inputs(loaded)}
        elif not isinstance(mapping, Mapping) or not mapping:
            raise InputError("mapping must be a dict from the model's inputs to their sources.")
        check_inputs(loaded, list(mapping))
        names = _region_names(regions)
        self._has_region_axis = names is not None
        before = {**loaded.defaults, **setup.values}
        self._wiring = Wiring(
            mapping, before, self._dt, populations, names, baseline, weights, delay
        )
        recorded = listed(record)
        if "bold" in loaded.equations.rules or "bold" in loaded.equations.states or not recorded:
            recorded = list(dict.fromkeys(["bold", *recorded]))
        self._noise = Noise(add_noise, len(self._wiring.regions), seed)
        self._noise.require_bold(recorded)
        self._regions = Regions(loaded, setup, names or [UNNAMED], list(mapping), recorded)
        self._samples = self._outputs = 0
        self._intact = True

    @property
    def time(self) -> float:
        """The length of the activity taken so far, in s."""
        return self._samples * self._dt

    def update(self, activity: Any) -> dict[str, np.ndarray]:
        """Take the next samples, and return `time`, `bold` and the recorded variables during them.

        `activity` is an array, or {variable: array}; with populations, {population: either}. An
        array is (steps,), or (steps, regions). A population's array may have a last axis for its
        cells. The results are (times,), or (times, regions).

        Sample k acts from k·dt to (k + 1)·dt, so the first output is the rest at time 0. Activity
        that is refused for its shape or for a NaN leaves the monitor as it was.
        """
        if not self._intact:
            raise InputError("An earlier update failed part of the way; make a new BoldMonitor.")
        averages = self._wiring.averages(activity, self.time)
        samples = len(next(iter(averages.values()))[0])
        edges = np.arange(self._samples, self._samples + samples + 1) * self._dt
        slack = ROUNDING * min(self._dt, self._step)
        outputs = self._samples + samples
        if self._step != self._dt:
            outputs = math.ceil((edges[-1] - slack) / self._step)
        check_output_size(outputs - self._outputs, len(self._wiring.regions), self._step)
        times = np.arange(self._outputs, outputs) * self._step
        self._intact = False
        recorded = self._regions.advance(edges, self._wiring.inputs(averages), times, slack)
        if self._noise:
            recorded["noise"] = self._noise.at(times)
            recorded["bold"] += recorded["noise"]
        self._intact = True
        self._samples, self._outputs = self._samples + samples, outputs
        if not self._has_region_axis:
            recorded = {name: values[:, 0] for name, values in recorded.items()}
        return {"time": tidy(times)} | recorded


def _region_names(regions: int | Sequence[str] | None) -> list[str] | None:
    if regions is None:
        return None
    if isinstance(regions, Integral) and not isinstance(regions, bool):
        names = list(map(str, range(regions)))
    elif isinstance(regions, Iterable) and not isinstance(regions, str):
        names = list(map(str, regions))
    else:
        names = []
    if not names or len({*names}) < len(names):
        raise InputError(f"regions must be a count or a list of distinct names, not {regions!r}.")
    return names
