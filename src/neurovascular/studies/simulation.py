"""Simulating a model, or one experiment of a study, under any stimulus."""

import numpy as np
import pandas as pd

from ..errors import InputError, SimulationError
from ..model.setup import stimulus_spans
from ..model.stimulus import PulseTrain
from ..options.base import takes
from ..options.models import SimulateOptions
from ..solver.simulator import simulate_by_any_engine
from ..solver.validity import outside_meaning
from ..support.checks import require_number
from ..support.notices import warn
from ..support.progress import log
from .further_experiments import resolve_in_table
from .scenario import Scenario, resolve

MOST_TIMES = 5_000_000


def time_grid(until: float, step: float) -> np.ndarray:
    """0, step, 2·step and so on, up to `until`."""
    until = require_number("until", until, positive=True)
    step = require_number("step", step, positive=True)
    if step > until:
        raise InputError(f"the step ({step:g} s) is longer than the run ({until:g} s).")
    if until / step > MOST_TIMES:
        raise InputError(f"{until:g} s in steps of {step:g} s is more than {MOST_TIMES:,} times.")
    return np.round(np.arange(int(until / step * (1 + 1e-12)) + 1) * step, 12)


@takes(SimulateOptions)
def simulate(options: SimulateOptions) -> pd.DataFrame:
    """Simulate a model, or an experiment of a problem, from rest. Times are in s.

    The stimulus is every pulse that starts in [onset, onset + duration). A model alone has none.

    The result has `time` and a column for each output, and `draw_simulation` draws it. Its `attrs`
    have the `units`, the `constants` and the `stimulus` that were in force, and `warnings` if the
    run leaves the model's valid range or its rest is unstable.

    >>> simulate("sten2023", duration=10, until=40, step=0.5)["bold"].max()
    """
    name, outputs, engine = options.name, options.outputs, options.engine
    times = time_grid(options.until, options.step)
    scenario = Scenario.of(options)
    if options.protocols is None:
        model, setup = resolve(name, scenario, options.parameters)
    else:
        model, setup = resolve_in_table(name, scenario, options.parameters, options.protocols)
    try:
        table = simulate_by_any_engine(model, setup, times, outputs, engine)
    except SimulationError as error:
        if error.reached and (causes := outside_meaning(model, setup, 0.99 * error.reached)):
            error.args = (" ".join([str(error), *causes]),)
        raise
    cautions = outside_meaning(model, setup, times[-1], outputs, engine)
    warn(*cautions)
    notes = [note for note in [model.info.reconstruction] if note]
    for note in notes:
        log.info(note)
    constants = {name: setup.values.get(name, value) for name, value in model.defaults.items()}
    table.attrs = {
        "model": model.id,
        "title": " ".join(filter(None, [str(getattr(name, "id", name)), options.experiment])),
        "units": {output: model.outputs.get(output, "") for output in table.columns[1:]},
        "stimuli": [span for span in stimulus_spans(model, setup) if span[0] <= times[-1]],
        "notes": notes,
        "warnings": cautions,
        "constants": constants,
        "stimulus": PulseTrain.of(constants).stimulus._asdict() if model.has_pulse_module else {},
    }
    return table
