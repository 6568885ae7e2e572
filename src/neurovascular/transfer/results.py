"""What `tf` returns."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..support.results import Result
from .convolution import Convolution, baseline, predict, score
from .plausibility import peak_index
from .preprocessing import Pair, Treatment, treat_input
from .signals import FileOptions, Signal, read_input

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Kernel:
    """One run's kernel and how well it predicts. Undefined numbers are NaN.

    `values` has a sample for each lag and is proportional to the step. `flags` are the reasons
    to doubt it; `hessian` is that of the RSS in the free parameters, for gradient methods.
    `offset` is the mean of the output's baseline, for an input of 0, and `drift` is its range.
    """

    values: np.ndarray = field(repr=False)
    offset: float
    rss: float
    r: float
    r2: float
    time_to_peak: float
    flags: tuple[str, ...] = ()
    parameters: dict[str, float] = field(default_factory=dict)
    stop: str = ""
    iteration: int = 1
    hessian: np.ndarray | None = field(default=None, repr=False)
    drift: float = 0.0

    @property
    def gain(self) -> float:
        """The steady output for a steady input of 1. It does not depend on the step."""
        return float(self.values.sum())


def scored_kernel(pair: Pair, values: np.ndarray, offset: float = 0.0, **details: Any) -> Kernel:
    has_peak = np.isfinite(values).all() and values.any()
    peak = float(f"{pair.dt * peak_index(values):.12g}") if has_peak else np.nan
    return Kernel(values, time_to_peak=peak, **score(pair, values, offset)._asdict(), **details)


@dataclass(frozen=True)
class CrossValidation:
    """Mean squared errors on held-out blocks, and on the data that each kernel was fitted to."""

    folds: int
    held_out_mse: float
    fitted_mse: float
    r: float
    r2: float
    overfitted: bool


@dataclass(frozen=True, eq=False)
class Bands:
    """95 % bootstrap limits of the best kernel, lag by lag, and of its summary numbers."""

    replicates: int
    lower: np.ndarray = field(repr=False)
    upper: np.ndarray = field(repr=False)
    intervals: dict[str, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class TransferFunction(Result):
    """Every run, best first, with the signals and the settings that gave them.

    `settings` are keyword arguments of `tf`. `implied` is a model's kernel, scaled to the data.
    """

    settings: dict[str, Any]
    source: Signal
    target: Signal
    pair: Pair
    runs: tuple[Kernel, ...]
    date: str
    formula: str | None = None
    start: Kernel | None = None
    cross_validation: CrossValidation | None = None
    bands: Bands | None = None
    implied: Kernel | None = None

    def __repr__(self) -> str:
        return (
            f"<TransferFunction {self.settings['method']!r}: RSS {self.rss:.5g}, r {self.r:.4f}, "
            f"peak at {self.time_to_peak:g} s, {len(self.runs)} run(s)>"
        )

    @property
    def best(self) -> Kernel:
        return self.runs[0]

    @property
    def plausible(self) -> Kernel | None:
        """The best run without a flag, if there is one."""
        return next((run for run in self.runs if not run.flags), None)

    @property
    def rss(self) -> float:
        return self.best.rss

    @property
    def r(self) -> float:
        return self.best.r

    @property
    def time_to_peak(self) -> float:
        return self.best.time_to_peak

    def run(self, rank: int | str = 1) -> Kernel:
        """The run with this rank, counted from 1, or the best 'plausible' one."""
        if rank == "plausible":
            if self.plausible is None:
                raise InputError("no run is plausible; choose one by its rank.")
            return self.plausible
        if not (str(rank).isdecimal() and 1 <= int(rank) <= len(self.runs)):
            raise InputError(f"rank {rank!r}: give 'plausible' or 1 to {len(self.runs)}.")
        return self.runs[int(rank) - 1]

    def summary(self) -> dict[str, Any]:
        plausible, bands, implied = self.plausible, self.bands, self.implied
        return {
            **_entry(self.best),
            "plausible": plausible
            and {"rank": self.runs.index(plausible) + 1, **_entry(plausible)},
            "runs": [{"rank": rank, **_entry(run)} for rank, run in enumerate(self.runs, start=1)],
            "cross_validation": self.cross_validation and asdict(self.cross_validation),
            "intervals": bands and bands.intervals,
            "model": implied and measures(implied),
            "input": self.source.source,
            "output": self.target.source,
            "settings": self.settings,
        }

    def plot(self) -> Figure:
        from .drawing import draw_tf

        return draw_tf(self)

    def ranking(self) -> pd.DataFrame:
        """One row for each run. A parameter's name is prefixed only if a column has it already."""
        rows = []
        for rank, run in enumerate(self.runs, start=1):
            row = {"rank": rank, **measures(run), "iteration": run.iteration}
            remarks = {"flags": "; ".join(run.flags), "stop": run.stop}
            for name, value in run.parameters.items():
                row[f"parameter {name}" if name in row | remarks else name] = value
            rows.append(row | remarks)
        return pd.DataFrame(rows)

    def kernel(self, rank: int | str = 1) -> pd.DataFrame:
        """`lag` in s, `kernel` as it enters the sum, and `kernel_per_s` for the integral."""
        run, dt = self.run(rank), self.pair.dt
        lags = dt * np.arange(len(run.values))
        table = pd.DataFrame({"lag": lags, "kernel": run.values, "kernel_per_s": run.values / dt})
        if self.bands is not None and run is self.best:
            table["lower"], table["upper"] = self.bands.lower, self.bands.upper
        if self.implied is not None:
            table["model"] = pd.Series(self.implied.values)
        return table

    def fitted(self, rank: int | str = 1) -> pd.DataFrame:
        """`time`, the treated `output`, its `prediction`, and the `baseline` within that."""
        run = self.run(rank)
        prediction = predict(self.pair, run.values, run.offset, "linear")
        table = {"time": self.pair.time, "output": self.pair.y, "prediction": prediction}
        finite = np.nan_to_num(run.values, posinf=0, neginf=0)
        return pd.DataFrame(table | {"baseline": baseline(self.pair, finite, run.offset)})

    def predict(
        self,
        source: Any,
        rank: int | str = 1,
        cut: tuple[float, float] | None = None,
        **reading: Any,
    ) -> pd.DataFrame:
        """`time`, treated `input` and `prediction` for another input, whose output is unknown.

        The prediction has the fitted offset, but no drift. `reading` takes the keywords with which
        `tf` reads its files.
        """
        run = self.run(rank)
        files = FileOptions(**reading, as_iliski=self.settings["iliski"])
        signal = read_input(source, self.pair.dt, files)
        treatment = Treatment(**{name: self.settings[name] for name in Treatment.__annotations__})
        span = (float(signal.time[0]), float(signal.time[-1])) if cut is None else cut
        pair = treat_input(signal, replace(treatment, cut=span))
        prediction = run.offset + Convolution(pair, len(run.values))(run.values)
        return pd.DataFrame({"time": pair.grid, "input": pair.x, "prediction": prediction})


def _entry(run: Kernel) -> dict[str, Any]:
    return {**measures(run), "parameters": run.parameters, "flags": run.flags, "stop": run.stop}


def measures(run: Kernel) -> dict[str, float]:
    names = ("rss", "r", "r2", "time_to_peak", "gain", "offset", "drift")
    return {name: getattr(run, name) for name in names}
