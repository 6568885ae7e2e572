"""BOLD from recorded activity."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..data.sampled import Reading, file_and_part
from ..errors import InputError
from ..model.model import Model
from ..options.base import takes
from ..options.signals import BoldOptions
from ..support.checks import listed, require_number
from ..support.files import PathLike, atomic_file, write_table
from ..support.notices import warn
from ..support.progress import ProgressBar
from .activity import Activity, read_activity
from .driven_model import check_inputs, declared_inputs, without_stimulus
from .noise import Noise
from .simd.integrator import Regions, check_output_size
from .wiring import ROUNDING, Wiring, tidy

_CHUNK = 200_000  # numbers
_STRONGEST_STEADY = 1.0  # of I_CBF; it more than triples the flow in the Balloon models


@takes(BoldOptions)
def bold(options: BoldOptions) -> pd.DataFrame:
    """BOLD in % for each region of `activity`: a table with `time` and the same columns.

    The model is at rest at the first time, and each row acts until the next. The activity may also
    be a data frame, or an array (times, regions). Without a `baseline` it is used as it is; if it
    looks like raw rates, a baseline of 0 has to confirm that. `delay` and `add_noise` are as for
    `BoldMonitor`.
    """
    loaded, setup = without_stimulus(
        options.model, options.experiment, options.parameters, options.set
    )
    if options.dt is not None and options.tr is not None and options.dt != options.tr:
        raise InputError("--tr and --dt are both the activity's interval; the output's is --step.")
    reading = Reading.of(options, options.dt or options.tr, options.start)
    further = dict(options.inputs or {})
    driven = _driven(loaded, listed(options.drives), list(further))
    if options.out is not None:
        _check_target(options.out, [options.activity, options.model, *further.values()])
    main = read_activity(options.activity, reading)
    sources = dict.fromkeys(driven, main)
    for name, given in further.items():
        sources[name] = read_activity(given, reading).aligned_with(main)
    reading.rows.require_used()
    _check_times(main, options.baseline, bool(options.delay))
    before = {**loaded.defaults, **setup.values}
    if options.baseline is None and "I_CBF" in sources and "phi_f" in before:
        _refuse_raw_rates(sources["I_CBF"], before["phi_f"])
    baseline = options.baseline or None
    mapping = {name: name for name in sources}
    wiring = Wiring(mapping, before, main.dt, None, main.regions, baseline, None, options.delay)
    noise = Noise(options.add_noise, len(main.regions), options.seed)
    noise.require_bold([options.variable])
    regions = Regions(loaded, setup, main.regions, list(sources), [options.variable], main.times[0])
    elapsed = main.times - main.times[0]
    times = (
        elapsed if options.step is None else _every(options.step, elapsed[-1], len(main.regions))
    )
    signal = _run(regions, wiring, sources, elapsed, times, options.variable, noise)
    table = pd.DataFrame(signal, columns=main.regions, copy=False)
    table.insert(0, "time", tidy(main.times if options.step is None else main.times[0] + times))
    table.attrs["inputs"] = {name: source.source for name, source in sources.items()}
    if options.out is not None:
        _write(options.out, table)
    return table


def _driven(model: Model, drives: list[str], further: list[str]) -> list[str]:
    declared = declared_inputs(model)
    if not drives:
        check_inputs(model, declared)
        drives = ["I_CBF"] if "I_CBF" in declared else [n for n in declared if n not in further]
        if idle := [name for name in declared if name not in (*drives, *further)]:
            warn(
                f"Nothing drives {', '.join(idle)}. Give activity for it with --input, or "
                f"confirm with --drives {drives[0]}."
            )
    check_inputs(model, [*drives, *further])
    if not drives or any(name in further for name in drives):
        raise InputError(
            "The main activity needs an input of its own: leave one out of --input, and name it "
            "with --drives."
        )
    return drives


def _check_target(out: PathLike, given: Sequence[Any]) -> None:
    for path in (file_and_part(each)[0] for each in given if isinstance(each, str | os.PathLike)):
        if path.exists() and Path(out).exists() and path.samefile(out):
            raise InputError(f"{out} is one of the inputs; write the result to another file.")


def _refuse_raw_rates(activity: Activity, gain: float) -> None:
    first = activity.chunk(0, min(len(activity.times), max(_CHUNK // len(activity.regions), 1)))
    if (usual := float(np.median(first))) * gain > _STRONGEST_STEADY:
        raise InputError(
            f"{activity.source} begins at about {usual:.3g}, but an input of 0 is rest and 0.2 a "
            "strong response. Give --baseline S to take the relative change from its first S "
            "seconds, or --baseline 0 to use it as it is."
        )


def _check_times(activity: Activity, baseline: float | None, delayed: bool) -> None:
    if uneven := activity.unevenness():
        if baseline or delayed:
            raise InputError(f"{uneven}. A baseline or a delay needs even times.")
        warn(f"{uneven}. Each row is held until the next.")
    length = activity.times[-1] - activity.times[0]
    if baseline is not None and require_number("baseline", baseline) >= length:
        raise InputError(
            f"The baseline of {baseline:g} s takes all of {activity.source}, which is "
            f"{length:g} s long."
        )


def _every(step: float, length: float, regions: int) -> np.ndarray:
    steps = length / require_number("step", step, positive=True)
    check_output_size(steps, regions, step)
    if steps + ROUNDING < 1:
        raise InputError(f"The step of {step:g} s is longer than the activity, {length:g} s.")
    return np.minimum(np.arange(math.floor(steps + ROUNDING) + 1) * step, length)


def _run(
    regions: Regions,
    wiring: Wiring,
    sources: Mapping[str, Activity],
    elapsed: np.ndarray,
    times: np.ndarray,
    variable: str,
    noise: Noise,
) -> np.ndarray:
    """The variable [time, region], with only a chunk of the activity in memory."""
    edges = np.append(elapsed, elapsed[-1])  # the last row has no time left to act in
    slack = ROUNDING * min(np.diff(elapsed).min(), np.diff(times).min())
    signal = np.empty((len(times), len(wiring.regions)))
    rows, done = max(_CHUNK // len(wiring.regions), 1), 0
    for first in ProgressBar("BOLD", range(0, len(elapsed), rows)):
        end = min(first + rows, len(elapsed))
        due = len(times) if end == len(elapsed) else np.searchsorted(times, edges[end] - slack)
        inputs = wiring.inputs({name: [each.chunk(first, end)] for name, each in sources.items()})
        recorded = regions.advance(edges[first : end + 1], inputs, times[done:due], slack)
        if noise:
            recorded[variable] += noise.at(times[done:due])
        signal[done:due], done = recorded[variable], int(due)
    return signal


def _write(out: PathLike, table: pd.DataFrame) -> None:
    if Path(out).suffix.lower() != ".npy":
        write_table(out, table)
        return
    with atomic_file(out) as partial, partial.open("wb") as stream:
        np.save(stream, table.to_numpy())
