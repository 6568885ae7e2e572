"""From the variables of populations to the inputs of a model."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError, unknown_name
from ..support.checks import require_number
from ..support.notices import warn
from .baseline_delay import Baseline, Delay, first_not_finite, in_regions

Source = str | Callable[[Any], Any]
PerName = float | Sequence[float] | Mapping[str, float] | None

UNNAMED = ""  # the only population or region, when the user has declared none
ROUNDING = 1e-6  # of a step; times that are closer than this are the same
_LARGEST_DELAY_BYTES = 2e9


def tidy(times: np.ndarray) -> np.ndarray:
    """0.3 in place of 3 × 0.1, so that times can be compared and printed."""
    return np.where(np.abs(times) < 1e5, times.round(10), times)


def _per_name(
    given: PerName, names: Sequence[str], option: str, kind: str, signed: bool = False
) -> dict[str, float]:
    """One value for all, a list in the order of `names`, or values by name."""
    values: Mapping[str, Any]
    if given is None:
        return {}
    if isinstance(given, Mapping):
        values = given
        for name in values:
            if name not in names:
                raise unknown_name(kind, name, filter(None, names), option)
    elif isinstance(given, list | tuple | np.ndarray):
        if len(given) != len(names):
            raise InputError(f"{option} has {len(given)} values for {len(names)} {kind}(s).")
        values = dict(zip(names, given, strict=True))
    else:
        values = dict.fromkeys(names, given)
    return {name: require_number(option, value, signed=signed) for name, value in values.items()}


@dataclass(frozen=True)
class _Term:
    population: str
    source: Source
    label: str
    weight: float
    baseline: Baseline | None


class Wiring:
    """Averages, normalises, weights, sums and delays, in that order.

    `regions` is None when arrays have no axis for regions. `defaults` has the value of each input
    before a delayed signal arrives.
    """

    def __init__(
        self,
        mapping: Mapping[str, Source | Mapping[str, Source]],
        defaults: Mapping[str, float],
        dt: float,
        populations: Mapping[str, int] | None,
        regions: Sequence[str] | None,
        baseline: PerName,
        weights: PerName,
        delay: PerName,
    ) -> None:
        self._dt = dt
        self._has_region_axis = regions is not None
        self.regions = [UNNAMED] if regions is None else list(regions)
        self._cells = {UNNAMED: 1} if populations is None else _cell_counts(populations)
        names = list(self._cells)
        windows = _per_name(baseline, names, "baseline", "population")
        self._baseline_steps = {name: self._window_steps(span) for name, span in windows.items()}
        chosen = _per_name(weights, names, "weights", "population", signed=True)
        if weights is not None and (left_out := [name for name in names if name not in chosen]):
            raise InputError(f"weights has no value for {', '.join(left_out)}.")
        self._terms = {
            target: self._terms_of(target, sources, chosen) for target, sources in mapping.items()
        }
        self._delays = {
            target: Delay(steps, len(self.regions), defaults[target])
            for target, span in _per_name(delay, list(mapping), "delay", "mapped input").items()
            if (steps := self._delay_steps(target, span))
        }

    def _window_steps(self, window: float) -> int:
        steps = math.floor(window / self._dt + ROUNDING)
        if window and not steps:
            raise InputError(
                f"The baseline window of {window:g} s is under one step of {self._dt:g} s, "
                "so it has no mean."
            )
        return steps

    def _delay_steps(self, target: str, delay: float) -> int:
        if 8 * len(self.regions) * delay / self._dt > _LARGEST_DELAY_BYTES:
            raise InputError(f"The delay of {target}, {delay:g} s, is too long to hold in memory.")
        steps = round(delay / self._dt)
        if abs(delay / self._dt - steps) > ROUNDING * max(steps, 1):
            warn(
                f"The delay of {target}, {delay:g} s, is not a whole number of steps of "
                f"{self._dt:g} s; {steps * self._dt:g} s is used."
            )
        return steps

    def _terms_of(
        self, target: str, sources: Source | Mapping[str, Source], weights: Mapping[str, float]
    ) -> list[_Term]:
        if not isinstance(sources, Mapping):
            sources = dict.fromkeys(self._cells, sources)
        if not sources:
            raise InputError(f"mapping: {target} has no source.")
        for name, source in sources.items():
            if name not in self._cells:
                raise unknown_name("population", name, filter(None, self._cells), "mapping")
            if not (isinstance(source, str) or callable(source)):
                raise InputError(
                    f"mapping: the source of {target} must be a variable's name or a function, "
                    f"not {source!r}."
                )
        total = sum(self._cells[name] for name in sources)
        terms = []
        for name, source in sources.items():
            label = source if isinstance(source, str) else f"the source of {target}"
            label += f" of population {name}" if name else ""
            steps = self._baseline_steps.get(name)
            baseline = Baseline(steps, label, self.regions) if steps else None
            weight = weights.get(name, self._cells[name] / total)
            terms.append(_Term(name, source, label, weight, baseline))
        return terms

    def averages(self, activity: Any, start: float) -> dict[str, list[np.ndarray]]:
        """For each input, its terms' means over cells. Checks the chunk, and changes nothing."""
        by_population = self._by_population(activity)
        means = {
            target: [self._average(term, by_population[term.population], start) for term in terms]
            for target, terms in self._terms.items()
        }
        lengths = {
            term.label: len(mean)
            for target, terms in self._terms.items()
            for term, mean in zip(terms, means[target], strict=True)
        }
        if len(set(lengths.values())) > 1:
            listed = ", ".join(f"{label} has {steps}" for label, steps in lengths.items())
            raise InputError(f"All activity must have the same number of steps, but {listed}.")
        return means

    def inputs(self, averages: Mapping[str, Sequence[np.ndarray]]) -> dict[str, np.ndarray]:
        """The model's inputs for the chunk that gave these `averages`."""
        inputs = {}
        for target, terms in self._terms.items():
            parts = []
            for term, mean in zip(terms, averages[target], strict=True):
                signal = term.baseline.apply(mean) if term.baseline else mean
                parts.append(signal if term.weight == 1 else term.weight * signal)
            total = sum(parts[1:], parts[0])
            inputs[target] = self._delays[target].apply(total) if target in self._delays else total
        return inputs

    def _by_population(self, activity: Any) -> Mapping[str, Any]:
        if UNNAMED in self._cells:
            return {UNNAMED: activity}
        if not _has_names(activity):
            raise InputError(f"Give the activity as a dict with the keys {', '.join(self._cells)}.")
        for name in activity:
            if name not in self._cells:
                raise unknown_name("population", name, self._cells, "activity")
        for terms in self._terms.values():
            for term in terms:
                if term.population not in activity:
                    raise InputError(f"The activity of population {term.population} is missing.")
        return activity

    def _select(self, term: _Term, variables: Any) -> Any:
        if callable(term.source):
            try:
                return term.source(variables)
            except KeyError as error:
                raise InputError(f"{term.label} needs {error}, which is not given.") from error
        if _has_names(variables):
            if term.source in variables:
                return variables[term.source]
            # A data frame whose columns are the regions is one variable.
            if not (self._has_region_axis and list(map(str, variables)) == self.regions):
                where = f"the activity of {term.population}" if term.population else "activity"
                raise unknown_name("variable", term.source, map(str, variables), where)
        wanted = dict.fromkeys(
            other.source
            for terms in self._terms.values()
            for other in terms
            if other.population == term.population and isinstance(other.source, str)
        )
        if len(wanted) > 1:
            raise InputError(
                f"One array cannot be {' and '.join(wanted)}. Give a dict with these keys, "
                "or a mapping that names only the inputs that you drive."
            )
        return variables

    def _average(self, term: _Term, variables: Any, start: float) -> np.ndarray:
        values = real_array(self._select(term, variables), term.label)
        regions, cells = len(self.regions), self._cells[term.population]
        axes = (regions,) if self._has_region_axis else ()
        if term.population and values.shape[1:] == (*axes, cells):
            values = values.mean(axis=-1)
        elif values.shape[1:] != axes and not (regions == 1 and values.ndim == 1):
            expected = f"(steps, {regions})" if axes else "(steps,)"
            if term.population:
                expected += f" or (steps, {', '.join(map(str, (*axes, cells)))})"
            hint = "" if axes or term.population else " Declare `regions` or `populations`."
            raise InputError(f"{term.label} has the shape {values.shape}, not {expected}.{hint}")
        values = values.reshape(len(values), regions)
        if bad := first_not_finite(values):
            row, where = bad
            raise InputError(
                f"{term.label} is {values[row][where][0]}{in_regions(self.regions, where)} "
                f"at {start + row * self._dt:g} s; activity must be finite."
            )
        return values


def real_array(values: Any, label: str) -> np.ndarray:
    """`values` as floats with at least one axis; masked values become NaN."""
    try:
        array = np.asanyarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        array = np.atleast_1d(np.asarray(np.ma.filled(array.astype(float, copy=False), np.nan)))
    except (TypeError, ValueError) as error:
        raise InputError(f"{label} is not an array of real numbers: {error}.") from None
    # numpy rounds a sum along a contiguous axis differently from one along any other.
    return array if array.strides[-1] == array.itemsize else np.ascontiguousarray(array)


def _has_names(value: Any) -> bool:
    return isinstance(value, Mapping) or hasattr(value, "columns")


def _cell_counts(populations: Mapping[str, int]) -> dict[str, int]:
    if not isinstance(populations, Mapping) or not populations:
        raise InputError("populations must be a dict from each name to its number of cells.")
    for name, cells in populations.items():
        if not isinstance(name, str) or not name:
            raise InputError(f"populations: {name!r} is not a name.")
        if require_number(f"The size of population {name}", cells, positive=True) % 1:
            raise InputError(f"The size of population {name} must be whole, not {cells}.")
    return {name: int(cells) for name, cells in populations.items()}
