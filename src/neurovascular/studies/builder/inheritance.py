"""What a new study inherits from a problem or a model, and the user's changes to that."""

from __future__ import annotations

import fnmatch
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ...errors import InputError, unknown_name
from ...model.model import Model
from ...model.stimulus import PULSE_CONSTANTS
from ...support.checks import listed
from ...support.files import PathLike
from ..folder import model_or_study
from ..priors import FLAT, with_prior
from ..study import Study
from .unseen import UNSEEN

_ROW = ("parameterScale", "lowerBound", "upperBound", "nominalValue", "estimate")


@dataclass(frozen=True)
class Choices:
    """Names are the model's constants; in the lists they may be patterns such as `k_stim_*`."""

    estimate: Iterable[str] | None = None  # None: all that the template estimates
    fix: Iterable[str] = ()
    per_experiment: Iterable[str] = ()
    per_group: Iterable[str] = ()
    values: Mapping[str, float] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)


@dataclass
class Template:
    """One value for each of the model's constants that is not left at its default."""

    name: str
    model: Model
    parameters: dict[str, dict[str, Any]]  # rows of the PEtab parameter table, by constant
    numbers: dict[str, float] = field(default_factory=dict)
    study: Study | None = None

    @property
    def settable(self) -> list[str]:
        """The constants that neither the protocol's times nor the search for the rest own."""
        owned = {*PULSE_CONSTANTS, *self.model.info.rest}
        return [name for name in self.model.defaults if name not in owned]

    def value(self, name: str) -> float:
        if name in self.parameters:
            return self.parameters[name]["nominalValue"]
        return self.numbers.get(name, self.model.defaults[name])

    def matching(self, patterns: Iterable[str] | str) -> list[str]:
        """Patterns match inherited parameters only, so `*` cannot reach a physical constant."""
        found = []
        for pattern in listed(patterns):
            exact = [pattern] if pattern in self.settable else []
            if not (
                names := exact or [n for n in self.parameters if fnmatch.fnmatchcase(n, pattern)]
            ):
                raise unknown_name("parameter", pattern, self.settable, self.model.id)
            found += names
        return list(dict.fromkeys(found))


def parameter_row(bounds: Sequence[float], nominal: float) -> dict[str, Any]:
    lower, upper = bounds
    scale = "log10" if lower > 0 else "lin"
    return dict(zip(_ROW, (scale, float(lower), float(upper), nominal, 1), strict=True))


def load_template(like: PathLike | Study | Model) -> Template:
    source = like if isinstance(like, Model) else model_or_study(like, prefer_problem=True)
    model = source if isinstance(source, Model) else source.model
    if not model.has_pulse_module:
        raise InputError(f"{model.id} has no pulse module, so it cannot follow a protocol.")
    if isinstance(source, Model):
        bounds = model.info.bounds
        rows = {name: parameter_row(bounds[name], model.defaults[name]) for name in bounds}
        return Template(model.id, model, rows)
    source = with_prior(source, FLAT)  # what is left are the priors that a user wrote
    template = Template(source.id, model, {}, study=source)
    experiments = [source.assignments(name)[0] for name in source.experiments]
    amplitudes = model.info.cells.values()
    for name in template.settable:
        first, *others = (values.get(name, model.defaults[name]) for values in experiments)
        if name in amplitudes:  # which cells are stimulated is the protocol's to say
            first = first if isinstance(first, str) else model.defaults[name]
        elif first == 0:  # switched off, as the gain of a cell that was not stimulated
            first = next((value for value in others if isinstance(value, str)), first)
        if isinstance(first, str):
            row = source.parameters.loc[first].dropna()
            template.parameters[name] = {
                key: value for key, value in row.items() if key in _ROW or "Prior" in key
            }
            if first in source.info.understood.get(UNSEEN, ()):  # other outputs may depend on it
                template.parameters[name]["estimate"] = 1
        elif first != model.defaults[name]:
            template.numbers[name] = first
    # A gain that was held only because trial types had amplitudes is free again.
    held = source.info.understood.get("held_gain")
    if held in template.parameters:
        template.parameters[held]["estimate"] = 1
    return template


def apply_choices(template: Template, choices: Choices) -> None:
    """Set values and bounds, and mark what is estimated."""
    model, rows = template.model, template.parameters
    for pattern, value in choices.values.items():
        if not math.isfinite(value):
            raise InputError(f"{pattern} must be a finite number, not {value}.")
        for name in template.matching(pattern):
            if value < 0 and model.info.cannot_be_negative(name):
                raise InputError(f"{name} cannot be negative.")
            if name in rows:
                rows[name]["nominalValue"] = float(value)
            else:
                template.numbers[name] = float(value)
    bounded = []
    for pattern, (lower, upper) in choices.bounds.items():
        if not -math.inf < lower < upper < math.inf:
            raise InputError(f"{pattern}: the bounds must be finite, and the lower one first.")
        for name in template.matching(pattern):
            rows[name] = rows.get(name, {}) | parameter_row((lower, upper), template.value(name))
            bounded.append(name)
    varied = template.matching(choices.per_experiment) + template.matching(choices.per_group)
    if choices.estimate is None:
        estimated = [name for name, row in rows.items() if row["estimate"]]
    else:
        estimated = template.matching(choices.estimate)
    fixed = template.matching(choices.fix)
    for name in (name for name in fixed if name in varied):
        raise InputError(f"{name} cannot be fixed and also differ between experiments or groups.")
    estimated = [name for name in (*estimated, *varied) if name not in fixed]
    for name in estimated:
        if pd.isna(rows.get(name, {}).get("lowerBound")):
            if name not in model.info.bounds:
                raise InputError(f"{name} has no bounds; give them with --bounds {name}=LOW:HIGH.")
            rows[name] = parameter_row(model.info.bounds[name], template.value(name))
    for name, row in rows.items():
        template.numbers.pop(name, None)
        row["estimate"] = int(name in estimated)
        lower, upper = row.get("lowerBound", -math.inf), row.get("upperBound", math.inf)
        if lower <= (value := row["nominalValue"]) <= upper:
            continue
        if name in estimated:
            raise InputError(
                f"{name} starts at {value:g}, outside its bounds {lower:g} to {upper:g}. Change "
                "the value with --set or the bounds with --bounds, or add --fix."
            )
        # PEtab's checks hold a fixed value to its bounds and scale too.
        row |= parameter_row((min(lower, value), max(upper, value)), value) | {"estimate": 0}
