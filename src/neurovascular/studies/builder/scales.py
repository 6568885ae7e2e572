"""Parameters that a study adds to its model's: trial types' amplitudes and the partial volume."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from ...data.protocols import Protocol
from ...data.timing_files import MAX_TRIAL_TYPES
from ...errors import InputError
from ...model.equations import symbol
from ...model.model import Model
from ...support.checks import first
from ...support.notices import warn
from ...support.progress import log
from ...tables.names import identifier, name_key
from ..priors import quantities, scaled_by_duty
from ..recordings import PARTIAL_VOLUME, busiest_second
from .inheritance import Choices, Template, apply_choices, parameter_row

AMPLITUDE = "amplitude_"
HAEMOGLOBIN = ("hbo", "hbr", "hbt")
_PARTIAL_VOLUME = (1e-3, 10.0), 0.1  # bounds and start; most of the light passes resting tissue
_LARGEST_AMPLITUDE = 20.0
_FEEDBACK = "gamma_f"  # the square of the angular frequency at which flow oscillates


def stimulus_gains(model: Model) -> dict[str, float]:
    """The defaults of constants that act only through the stimulus, and so cannot move a rest."""
    equations = model.equations
    zeros = {symbol(name): sp.S.Zero for name in ("stimulus", *model.info.inputs)}
    used: set[sp.Symbol] = set()
    for name, formula in equations.rules.items():
        if (quiet := formula.xreplace(zeros)) == 0:
            zeros[symbol(name)] = sp.S.Zero
        used |= quiet.free_symbols
    for formula in (*equations.rates.values(), *equations.initial.values()):
        used |= formula.xreplace(zeros).free_symbols
    in_rules = set().union(
        *(f.free_symbols for f in (*equations.rules.values(), *equations.rates.values()))
    )
    return {
        name: value for name, value in model.defaults.items() if symbol(name) in in_rules - used
    }


def main_gain(template: Template) -> str | None:
    """The first parameter that scales the stimulus, and has bounds."""
    gains = stimulus_gains(template.model)
    acting = [
        name
        for name, row in template.parameters.items()
        if name in gains and row["nominalValue"] and "upperBound" in row
    ]
    return first([name for name in acting if template.parameters[name]["estimate"]] or acting)


def amplitude_ids(protocols: Collection[Protocol]) -> dict[str, str]:
    """A parameter for each trial type, unless there is only one kind of stimulus."""
    kinds = [kind for p in protocols if p.events is not None for kind in p.events["kind"].unique()]
    ids: dict[str, str] = {}
    for kind in sorted(set(kinds)):
        ids.setdefault(name_key(kind), identifier(AMPLITUDE + (kind or "events")))
    if len(ids) + any(protocol.drive is not None for protocol in protocols) < 2:
        return {}
    if len(ids) > MAX_TRIAL_TYPES:
        raise InputError(
            f"The events have {len(ids):,} trial types, and at most {MAX_TRIAL_TYPES} can have an "
            "amplitude each. Take them as one with --trial-type all."
        )
    return {kind: ids[name_key(kind)] for kind in kinds}


def has_partial_volume(model: Model, observables: Collection[str], continuous: bool) -> bool:
    """The cell-type models were fitted to trial averages in µM as they stand."""
    measured = any(name in HAEMOGLOBIN and name in model.outputs for name in observables)
    return measured and (continuous or "Hb_rest" in model.defaults)


def choose_parameters(
    template: Template, choices: Choices, series: pd.DataFrame, protocols: Mapping[str, Protocol]
) -> str | None:
    """`apply_choices`, with the parameters that this study needs beside its model's.

    Returns the model's gain if it is held, so that the amplitudes can be estimated.
    """
    model, rows, observables = template.model, template.parameters, {*series["observable"]}
    continuous = any(protocol.high_pass is not None for protocol in protocols.values())
    _suit_gains_to_stimulus(template, choices, protocols.values())
    _suit_feedback_to_sampling(template, choices, series, protocols)
    amplitudes = amplitude_ids(protocols.values())
    bounds = 0.0, _LARGEST_AMPLITUDE
    if (gain := main_gain(template)) and rows[gain]["lowerBound"] < 0 < template.value(gain):
        lower, upper = (
            rows[gain][end] / template.value(gain) for end in ("lowerBound", "upperBound")
        )
        bounds = lower, max(upper, 2.0)
    added = {name: parameter_row(bounds, 1.0) for name in sorted({*amplitudes.values()})}
    if has_partial_volume(model, observables, continuous):
        added[PARTIAL_VOLUME] = parameter_row(*_PARTIAL_VOLUME)
    rows |= added
    varied = template.matching([*choices.per_experiment, *choices.per_group])
    if (name := first(name for name in varied if name in added)) is not None:
        raise InputError(f"{name} is not the model's, so it cannot differ between experiments.")
    estimate = None if choices.estimate is None else [*choices.estimate, *added]
    apply_choices(template, replace(choices, estimate=estimate))
    if not amplitudes:
        return None
    acting = _hold_unfitted(template, amplitudes, series, protocols)
    return _hold_one_scale(template, acting, varied, protocols)


def _untouched_row(template: Template, choices: Choices, name: str) -> dict[str, Any] | None:
    """The row of a parameter that still has its model's bounds, and that the user did not name."""
    row = template.parameters.get(name, {})
    is_named = any(fnmatchcase(name, w) for w in (*choices.values, *choices.bounds, *choices.fix))
    bounds = [row.get("lowerBound"), row.get("upperBound")]
    return row if not is_named and bounds == template.model.info.bounds.get(name) else None


def _suit_feedback_to_sampling(
    template: Template, choices: Choices, series: pd.DataFrame, protocols: Mapping[str, Protocol]
) -> None:
    """Keep flow's own frequency below the Nyquist frequency, or else within physiology.

    Samples show a faster oscillation as a slow one, which a fit would use to shape its response.
    What counts is the time since a stimulus: onsets between the samples make those times dense.
    """
    usual = first(q.entry for q in quantities(template.model) if q.entry.constant == _FEEDBACK)
    if usual is None or (row := _untouched_row(template, choices, _FEEDBACK)) is None:
        return
    lags = []
    for name, times in series.groupby("experiment")["time"]:
        onsets = np.sort([start for start, _ in protocols[str(name)].spans] or [0])
        lags += [*(times - onsets[(np.searchsorted(onsets, times, "right") - 1).clip(0)])]
    gaps = np.diff(np.unique(np.round([lag for lag in lags if np.isfinite(lag)], 2)))
    if len(gaps):
        most = max((np.pi / np.median(gaps)) ** 2, usual.range[1], row["nominalValue"])
        row["upperBound"] = min(row["upperBound"], float(f"{most:.3g}"))


def _suit_gains_to_stimulus(
    template: Template, choices: Choices, protocols: Collection[Protocol]
) -> None:
    """A model's own gain and its bounds are for a block. Brief stimuli need more, in proportion."""
    model, shares = template.model, []
    for each in protocols:
        if each.drive is not None or each.spans:
            shares.append(busiest_second(each.stimuli, each.events) if each.drive is None else 1)
    if (share := max(shares, default=1)) == 1:
        return
    for name in scaled_by_duty(model):
        if row := _untouched_row(template, choices, name):
            row |= {key: row[key] / share for key in ("lowerBound", "upperBound", "nominalValue")}
            log.info(
                f"The stimulus is on for at most {100 * share:.3g} % of any second, so {name} and "
                f"its bounds are {1 / share:.3g} times those for a block."
            )


def _hold_unfitted(
    template: Template,
    amplitudes: Mapping[str, str],
    series: pd.DataFrame,
    protocols: Mapping[str, Protocol],
) -> set[str]:
    """Returns the amplitudes that the fitted data depend on."""
    fitted = series[series["role"] == "fit"] if "role" in series else series
    acting = set()
    for name, times in fitted.groupby("experiment")["time"]:
        if (events := protocols[str(name)].events) is not None:
            felt = (events["onset"] < times.max()) & (
                events["onset"] + events["duration"] > times.min() - 10
            )
            acting |= {amplitudes[kind] for kind in events["kind"][felt]}
    for name in sorted({*amplitudes.values()} - acting):
        template.parameters[name]["estimate"] = 0
        warn(f"No event of {name} falls in the fitted data, so it stays at its starting value.")
    return acting


def _hold_one_scale(
    template: Template,
    acting: set[str],
    varied: list[str],
    protocols: Mapping[str, Protocol],
) -> str | None:
    """Only the products of the model's gain and the amplitudes show in the data."""
    rows, gain = template.parameters, main_gain(template)
    if gain is None or any(protocol.drive is not None for protocol in protocols.values()):
        return None
    fixed = [name for name in acting if not rows[name]["estimate"] and template.value(name)]
    if fixed or not acting or not rows[gain]["estimate"]:  # then the scale is set already
        return None
    held = min(acting) if gain in varied else gain
    rows[held]["estimate"] = 0
    log.info(
        f"Each trial type has an amplitude, by which {gain} is multiplied; {held} is held at "
        f"{template.value(held):g}. To take all types as one, use --trial-type all."
    )
    return gain if held == gain else None
