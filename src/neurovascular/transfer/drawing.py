"""The three panels of a transfer function: its input, its kernel and its prediction."""

from __future__ import annotations

from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from ..plotting.panels import Panel, Plate
from ..plotting.style import BLACK, BLUE, GREEN, ORANGE, VERMILION, literal, styled
from .convolution import baseline, predict
from .signals import Signal
from .summary import headline

if TYPE_CHECKING:
    from .results import Kernel, TransferFunction

LAG = "Lag (s)"
KERNEL = "h / Δt (output / input / s)"


@styled()
def draw_tf(
    result: TransferFunction, rank: int | str = 1, *, raw: bool = False, start: bool = False
) -> Figure:
    """Draw one run. `raw` adds the untreated signals, and `start` the starting kernel."""
    run, pair = result.run(rank), result.pair
    place = result.runs.index(run) + 1
    notes = [f"From {_short(result.source)} to {_short(result.target)}."]
    if run.flags:
        notes.append(f"Flagged: {'; '.join(run.flags)}.")
    title = f"{result.settings['method']}, run {place} of {len(result.runs)}: {headline(run)}"
    plate = Plate("transfer_function", literal(title), 1, 3, map(literal, notes), (3.4, 2.6))
    inputs = plate.panel("Input", y="Input (its own unit)")
    kernels = plate.panel("Kernel", x=LAG, y=KERNEL)
    outputs = plate.panel("Output", y="Output (its own unit)")
    if raw:
        for panel, signal in ((inputs, result.source), (outputs, result.target)):
            panel.line(signal.time, signal.value, "raw signal", "0.78", linewidth=0.7)
    inputs.line(pair.grid, pair.x, "treated signal", BLACK, linewidth=0.7)
    outputs.line(pair.time, pair.y, "treated signal", BLACK, linewidth=0.7)
    kernels.zero_line()
    if result.bands and run is result.best:
        lags, bands = pair.dt * np.arange(len(run.values)), result.bands
        kernels.band(lags, bands.lower / pair.dt, bands.upper / pair.dt, "95 % band", VERMILION)

    def draw(kernel: Kernel | None, label: str, colour: str, dashes: str) -> None:
        if kernel is not None:
            draw_kernel(kernels, outputs, result, kernel, label, colour, dashes)

    draw(result.start if start else None, "start values", ORANGE, ":")
    draw(result.implied, literal(f"{result.settings.get('model')}, scaled"), GREEN, "-.")
    draw(run, f"run {place}", VERMILION, "-")
    if pair.high_pass is not None and np.isfinite(run.values).all():
        fitted = baseline(pair, run.values, run.offset)
        outputs.line(pair.time, fitted, "baseline, for an input of 0", "0.45", linestyle="--")
    if run.flags:
        draw(result.plausible, "best plausible run", BLUE, "--")
    return plate.figure()


def draw_kernel(
    kernels: Panel,
    outputs: Panel,
    result: TransferFunction,
    kernel: Kernel,
    label: str,
    colour: str,
    dashes: str = "-",
) -> None:
    """A kernel, per second, in one panel and its prediction in another."""
    pair = result.pair
    lags = pair.dt * np.arange(len(kernel.values))
    width = 0.6 if "lost in noise" in kernel.flags else 1.4
    kernels.line(lags, kernel.values / pair.dt, label, colour, linestyle=dashes, linewidth=width)
    prediction = predict(pair, kernel.values, kernel.offset, "linear")
    outputs.line(pair.time, prediction, label, colour, linestyle=dashes)


def _short(signal: Signal) -> str:
    file, colon, part = signal.source.partition(":/")
    return PurePath(file).name + colon + part
