"""The options of `tf` and `bold`, which work on signals and need no study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY
from functools import partial
from typing import TYPE_CHECKING, Any

from ..support.checks import require_number
from ..support.files import PathLike
from . import words
from .base import Options, changed, choice, file, number, required, switch, text, whole
from .groups import (
    EXPERIMENT,
    HIGH_PASS,
    PARAMETERS,
    SEED,
    SET,
    START,
    TR,
    FileReading,
    Layout,
    Values,
)
from .words import at_least, positive

if TYPE_CHECKING:
    from ..monitor.noise import Weights
    from ..monitor.wiring import PerName
    from ..transfer.results import TransferFunction
    from .models import ParameterSet

OPTIMISERS = {
    "global": "Global search",
    "simplex": "Simplex",
    "quasi-newton": "Quasi-Newton",
    "gradient": "Gradient, within bounds",
    "annealing": "Simulated annealing",
    "annealing-newton": "Annealing, then quasi-Newton",
}
INTERPOLATIONS = {"spline": "Spline", "pchip": "Pchip", "linear": "Linear"}
_WINDOWS = whole(("N_FROM", "N_TO"), "", empty="off", nargs=2)


class SignalReading(FileReading):
    """the signals' times"""

    _: KW_ONLY
    tr: float | Sequence[float] | None = changed(
        TR, help=f"{TR.help}, or one for each signal", check=None, nargs="+"
    )
    first_sample: float | None = changed(START, in_commands=False)


class Preprocessing(Options):
    """treatment of the signals, in this order"""

    _: KW_ONLY
    cut: Sequence[float] | None = number(
        ("A", "B"), "the span that is used, in s", empty="the overlap", nargs=2
    )
    median: int | Sequence[int] | None = changed(_WINDOWS, help="a moving median over raw samples")
    savgol: int | Sequence[int] | None = changed(
        _WINDOWS, help="a cubic Savitzky-Golay filter over raw samples"
    )
    dt: float | None = number("S", "the step to resample to", None, "0.1", positive, label="Step")
    interpolation: str | None = choice(
        "KIND", "how to resample", empty="spline", choices=INTERPOLATIONS, label="Interpolation"
    )
    high_pass: float | None = changed(HIGH_PASS, check=require_number)
    iliski: bool | None = switch(
        "compute as Iliski does: no baseline, no averaging, 15 s of lags, ranks by RSS alone",
        None,
        label="Compute as Iliski does, without a baseline",
    )


class PreviewOptions(Preprocessing, SignalReading):
    """the signals"""

    source: Any = required(
        text("FROM", "the input: FILE, FILE:NAME, events or boxcar:BASELINE,ON,TOTAL", flag="")
    )
    target: Any = required(text("TO", "the output", flag="", nargs="?"))


class ShapeSearch(Options):
    """fitting a shape"""

    _: KW_ONLY
    optimiser: str = choice(
        "NAME", "the search", "global", "global", None, OPTIMISERS,
        flag="optimiser optimizer", label="Optimiser",
    )  # fmt: skip
    runs: int = whole("N", "runs in each iteration", 1, "1", at_least(1), label="Runs")
    iterations: int = whole("N", "the most iterations", 1, "1", at_least(1), label="Iterations")
    start: Mapping[str, float] | float | None = text(
        "NAME=VALUE",
        "a parameter's start; a bare number is the time at which a signal without times begins",
        nargs="append",
        parse=words.starts,
    )
    bounds: Mapping[str, Sequence[float | None]] | None = text(
        "NAME=LOW:HIGH",
        "a parameter's bounds",
        nargs="append",
        parse=partial(words.ranges, open_ended=True),
    )
    fix: Values = text("NAME=VALUE", "hold a parameter", nargs="append", parse=words.assignments)


class KernelTests(Options):
    """testing a kernel"""

    _: KW_ONLY
    seed: int = SEED
    folds: int = whole(
        "N", "folds of a cross-validation, such as 5", 0, "off", at_least(0), label="Folds"
    )
    bootstrap: int = whole(
        "N", "replicates for 95 % bands, such as 200", 0, "off", at_least(0), label="Bootstrap"
    )
    model: str | None = text("NAME", "compare with the kernel that a catalogue model implies")
    model_output: str | None = text(
        "ID", "that model's output", empty="cbf, or else its first", label="Its output"
    )
    model_pulse: float | None = number(
        "S", "the stimulus that probes it", None, "one step", positive, label="Its pulse"
    )


class TfOptions(PreviewOptions, ShapeSearch, KernelTests):
    method: str | None = text(
        "METHOD",
        "gamma, gamma2, logit, fourier, toeplitz, a formula in t, or a name from the functions",
        empty="gamma, or gamma2 where the data need it",
    )
    _: KW_ONLY
    functions: PathLike | None = file(
        "FILE",
        "more methods: lines of name: formula: start values",
        label="File of shapes",
        hint="Lines of name: formula: start values",
    )
    duration: float | None = number(
        "S", "the longest lag", None, "from the data", positive, label="Longest lag"
    )
    ridge: float | None = number(
        "SHARE",
        "damp a deconvolution by this much",
        None,
        "smoothing",
        require_number,
        label="Ridge",
    )
    kernel: PathLike | TransferFunction | None = file(
        "F.json", "apply this saved result instead of estimating"
    )
    rank: int | str = text("N", "which of its runs: a rank, or plausible", 1, "1")
    optimizer: str | None = text("NAME", "another spelling of optimiser", in_commands=False)


class BoldOptions(Layout):
    activity: Any = required(
        file("FILE", "a table with a column for each region, or a MAT, HDF5 or .npy file", flag="")
    )
    model: PathLike = text(
        "MODEL", "a model, a problem, or an SBML or Antimony file", "balloon_rn", "balloon_rn"
    )
    _: KW_ONLY
    step: float | None = number("S", "the output's repetition time", empty="the input's times")
    tr: float | None = TR
    dt: float | None = changed(TR, help="another name for tr", empty="")
    start: float | None = START
    baseline: float | None = number("S", "use the change from the activity of this first span")
    delay: PerName = text(
        "[ID=]S", "the delay in s of every input, or of one", nargs="append", parse=words.delays
    )
    drives: str | Sequence[str] = text(
        "ID", "an input that the activity drives", (), "I_CBF, or every cell type", nargs="append"
    )
    inputs: Mapping[str, Any] | None = text(
        "ID=FILE",
        "activity of its own for another input, at the same times",
        flag="input",
        nargs="append",
        parse=words.inputs,
    )
    variable: str = text("ID", "give this variable of the model", "bold", "bold")
    add_noise: Weights = text(
        "SOURCE=SD[@HZ]",
        "noise of this size in %: scanner, drift, vasomotion, breathing or heartbeat",
        nargs="append",
        parse=words.noises,
    )
    seed: int = SEED
    experiment: str | None = changed(EXPERIMENT, help="take the values of this experiment")
    parameters: ParameterSet = PARAMETERS
    set: Values = SET
    out: PathLike | None = file("F.tsv", "write the result to a .tsv, .csv or .npy file")
