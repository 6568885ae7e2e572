"""What `tf` would work on, before anything is estimated, and advice on how to go on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ..errors import unknown_name
from ..options.base import takes
from ..options.signals import PreviewOptions
from ..support.checks import require_number
from ..support.files import PathLike
from .deconvolution import DECONVOLUTIONS
from .estimation import read_signals
from .preprocessing import Pair, Treatment, treat
from .shapes import BUILT_IN, DURATION, METHODS, find_shape, read_functions
from .signals import Signal

# Iliski leaves "noisy" to the eye, so these two are our own.
_NOISY = 0.1  # the noise's deviation as a share of the signal's
_OUTLYING = 6  # noise deviations from the median of its four neighbours, and one of the signal's
_UNITS = {"shape": "no unit", "rate": "1/s", "delay": "s", "midpoint": "s", "width": "s"}
_SHAPES = {"flow": "gamma", "oxygenation": "gamma2", "unknown": "gamma2"}


class Noise(NamedTuple):
    """`share` is the deviation from sample to sample, relative to that of the whole signal."""

    share: float
    outliers: int


class Advice(NamedTuple):
    """`steps` are sentences, and `settings` the keywords of `tf` that follow them."""

    steps: list[str]
    settings: dict[str, Any]


def _noise(signal: Signal, cut: tuple[float, float]) -> Noise:
    values = signal.value[(signal.time >= cut[0]) & (signal.time <= cut[1])]
    values = values[~np.isnan(values)]
    if signal.is_boxcar or len(values) < 5 or not values.std():
        return Noise(0.0, 0)
    # A second difference of white noise has 6 times its variance; the median ignores the response.
    deviation = np.median(np.abs(np.diff(values, 2))) / 0.6745 / np.sqrt(6)
    around = np.delete(np.lib.stride_tricks.sliding_window_view(values, 5), 2, axis=1)
    apart = np.abs(values[2:-2] - np.median(around, axis=1))
    # An evoked transient rises as fast, but takes several samples to decay.
    far = (apart > max(_OUTLYING * deviation, values.std())) & (apart > 2 * np.ptp(around, axis=1))
    return Noise(float(deviation / values.std()), int(far.sum()))


@dataclass(frozen=True, eq=False)
class TfPreview:
    """The raw signals `source` and `target`, and the treated `pair`, as in a `TransferFunction`."""

    source: Signal
    target: Signal
    pair: Pair
    treatment: Treatment

    @property
    def cut(self) -> tuple[float, float]:
        return self.treatment.cut

    @property
    def noise(self) -> dict[str, Noise]:
        """The noise of the raw `input` and `output`, within the cut."""
        return {"input": _noise(self.source, self.cut), "output": _noise(self.target, self.cut)}

    def methods(self, functions: PathLike | None = None) -> list[str]:
        return [*METHODS, *(read_functions(functions) if functions else ())]

    def parameters(
        self, method: str, duration: float | None = None, functions: PathLike | None = None
    ) -> pd.DataFrame:
        """`name`, `unit`, `start`, `lower` and `upper` by default, and whether it is `solved`."""
        rows = []
        if method not in DECONVOLUTIONS:
            lasts = DURATION if duration is None else duration
            lasts = require_number("duration", lasts, positive=True)
            registered = read_functions(functions) if functions else {}
            shape = find_shape(method, registered, self.pair.dt, lasts)
            for name, each in shape.parameters.items():
                solved = name in shape.amplitudes
                unit = _UNITS.get(name.removesuffix("2"), "output per input")
                unit = unit if method in BUILT_IN else "as the formula implies"
                rows.append((name, unit, each.start, each.lower, each.upper, solved))
        return pd.DataFrame(rows, columns=["name", "unit", "start", "lower", "upper", "solved"])

    def advice(
        self,
        purpose: Literal["predict", "fit"] = "predict",
        response: Literal["flow", "oxygenation", "unknown"] = "flow",
        has_starts: bool = False,
    ) -> Advice:
        """The decision tree of Aydin et al. 2021, figure 5, as their text describes it.

        The kernel is to be interpreted or to `predict` other data, or only to `fit` these.
        `has_starts` means that there are good start values, and little time.
        """
        if purpose not in ("predict", "fit"):
            raise unknown_name("purpose", purpose, ("predict", "fit"))
        if response not in _SHAPES:
            raise unknown_name("response", response, _SHAPES)
        steps, settings = self._filters()
        is_noisy = any(noise.share > _NOISY for noise in self.noise.values())
        if purpose == "fit" or (response == "unknown" and not is_noisy):
            why = "only these data matter" if purpose == "fit" else "no shape is known"
            steps.append(
                f"Deconvolve, as {why}. The kernel can follow the noise too; cross-validation "
                "shows how well it predicts other data."
            )
            settings |= {"method": "toeplitz", "folds": 5}
        else:
            steps.append(
                {
                    "flow": "Fit one gamma, the usual shape for blood flow.",
                    "oxygenation": "Fit two gammas, as oxygenation has an undershoot.",
                    "unknown": "The noise would swamp a deconvolution, so fit a flexible shape: "
                    "two gammas.",
                }[response]
            )
            if has_starts:
                steps.append("From good start values the simplex is quick. Check its flags.")
                search = {"optimiser": "simplex", "runs": 1, "iterations": 1}
            else:
                steps.append("Anneal 50 times, and again from the best plausible run.")
                search = {"optimiser": "annealing", "runs": 50, "iterations": 2}
            settings |= {"method": _SHAPES[response]} | search
        return Advice([*steps, "Whatever you choose, compare several methods."], settings)

    def _filters(self) -> tuple[list[str], dict[str, Any]]:
        steps, median, savgol = [], [*self.treatment.median], [*self.treatment.savgol]
        for side, (role, noise) in enumerate(self.noise.items()):
            if noise.outliers:
                median[side] = median[side] or 5
                steps.append(
                    f"The {role} has {noise.outliers} isolated spike(s). If they are artefacts, "
                    "remove them with a moving median."
                )
            if noise.share > _NOISY:
                savgol[side] = savgol[side] or 7
                steps.append(
                    f"The {role} is noisy, by {100 * noise.share:.0f} % of its deviation. Smooth "
                    "it with a Savitzky-Golay filter."
                )
        steps = steps or ["Both signals have little noise, so they need no filter."]
        return steps, {"median": median, "savgol": savgol}


@takes(PreviewOptions)
def preview_tf(options: PreviewOptions) -> TfPreview:
    """Read and treat two signals as `tf` does for a shape, and estimate nothing."""
    signals, treatment = read_signals(options)
    return TfPreview(*signals, treat(*signals, treatment, deconvolving=False), treatment)
