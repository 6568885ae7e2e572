"""Experiments on tesler2023, and the calcium spikes in their results."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..model.model import load_model
from ..model.setup import default_setup
from ..solver.simulator import resting_state, simulate_setup

MODEL = "tesler2023"
STEP = 0.01  # s
_LEAD_IN = 4.0  # s
_LOWEST_SPIKE = 0.3  # µM
_HOLD = 200.0  # s; the second half counts as steady


class Steady(NamedTuple):
    """Means over whole calcium cycles. Without spikes, `frequency` is 0 and `height` NaN."""

    drive: float  # Hz
    rate: float  # Hz
    frequency: float  # Hz
    height: float  # µM
    bold: float  # %


def protocol(name: str, **changes: float) -> dict[str, float]:
    return {**load_model(MODEL).info.experiments[name], **changes}


def respond(values: Mapping[str, float], until: float, **limits: float) -> pd.DataFrame:
    """Every output, from the rest that the model has under `values`; `limits` act after that.

    The stimulus starts at time 0, and the rows before that show the rest.
    """
    model = load_model(MODEL)
    setup = default_setup(model, values)
    setup = replace(setup, values={**setup.values, **limits, "pulse_onset": _LEAD_IN})
    times = STEP * np.arange(round((_LEAD_IN + until) / STEP) + 1)
    course = simulate_setup(model, setup, times, engine="fast")
    return course.assign(time=np.round(times - _LEAD_IN, 9))


def spikes(course: pd.DataFrame) -> pd.DataFrame:
    """The rows at which calcium peaks."""
    calcium = course["Ca"]
    is_peak = (calcium > calcium.shift(1)) & (calcium >= calcium.shift(-1))
    return course[is_peak & (calcium > _LOWEST_SPIKE)]


def steady(drive: float, changes: Mapping[str, float] | None = None) -> Steady:
    values = protocol("long", **{**(changes or {}), "pulse_width": 2 * _HOLD, "nu_stim": drive})
    late = respond(values, _HOLD).query(f"time >= {_HOLD / 2}")
    peaks = spikes(late)
    if len(peaks) < 2:
        return Steady(drive, late["nu_e"].mean(), 0.0, np.nan, late["bold"].mean())
    cycles = late.loc[peaks.index[0] : peaks.index[-1] - 1]
    frequency = (len(peaks) - 1) / (len(cycles) * STEP)
    return Steady(
        drive, cycles["nu_e"].mean(), frequency, peaks["Ca"].mean(), cycles["bold"].mean()
    )


def resting(values: Mapping[str, float]) -> dict[str, float]:
    model = load_model(MODEL)
    return resting_state(model, default_setup(model, values), "fast")


def with_adaptation(b: float) -> dict[str, float]:
    """The adaptation protocol at `b` pA, with g_r set to keep resting glutamate unchanged.

    Slow adaptation lowers the resting rate so far that the astrocyte would otherwise never spike.
    """
    values = protocol("adaptation", b=b)
    usual = load_model(MODEL).defaults["g_r"] * resting({})["nu_e"]
    return values | {"g_r": usual / resting(values | {"g_r": 0.0})["nu_e"]}


def adaptation_controls(values: Mapping[str, float], until: float) -> dict[str, pd.DataFrame]:
    """A one-pulse protocol as it is, and with a changed rate in the glutamate equation alone.

    'floored' has no undershoot of the rate; 'square' has no overshoot either. The column
    `nu_release` is the rate that the astrocyte was shown.
    """
    intact = respond(values, until)
    during = intact["nu_e"][intact["time"] < values["pulse_width"]]
    floored = {"nu_floor": during.iloc[0]}
    square = floored | {"nu_ceiling": during.iloc[-1]}
    courses = {"intact": intact.assign(nu_release=intact["nu_e"])}
    for name, limits in (("floored", floored), ("square", square)):
        course = respond(values, until, **limits)
        courses[name] = course.assign(nu_release=course["nu_e"].clip(*limits.values()))
    return courses


def undershoot_share(intact: pd.DataFrame, floored: pd.DataFrame) -> float:
    """How much of the BOLD undershoot goes when a dip upstream is cut off: the paper's ΔU/U."""
    return float(1 - floored["bold"].min() / intact["bold"].min())


def linear_prediction(
    event: pd.DataFrame, course: pd.DataFrame, predictor: str
) -> tuple[np.ndarray, float]:
    """BOLD as the event's response convolved with `predictor`, and the least-squares gain."""
    change = course[predictor].to_numpy() - course[predictor].iloc[0]
    convolved = STEP * np.convolve(change, event.query("time >= 0")["bold"])[: len(change)]
    gain = float(convolved @ course["bold"].to_numpy() / (convolved @ convolved))
    return gain * convolved, gain
