"""Aydin et al. 2021: figure 2, and figure 4 as far as one pair of recordings allows."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from ..data.published.download import MissingDataError, locate
from ..plotting.panels import Plate
from ..plotting.style import BLACK, BROWN, INDIGO, MAGENTA, PALETTE, SAND
from ..transfer.drawing import KERNEL, LAG, draw_kernel
from ..transfer.estimation import tf
from ..transfer.results import Kernel, TransferFunction
from ..transfer.signals import Signal, read_input
from .claims import Claim, holds, number, untestable

Items = Iterator[Plate | Claim]
Fit = Callable[..., TransferFunction]

_REAL = "The example pair of Aydin et al. 2020 (CC BY 4.0); it may not be the one in the paper."
_SYNTHETIC = "A SYNTHETIC pair: the recordings are absent (`nvc data fetch` gets them)."
_OURS = "Our optimisers solve for the amplitude, and are not MATLAB's."
_ALIKE = "So G, I and K find almost the same kernel here, where the paper's three differ."
_STEEP = (
    "On this pair the RSS is lowest for a steep, early onset. The authors chose among runs by eye; "
    "we take the best without a flag, which only just passes the flags."
)
_CALCIUM, _SPEED = "Calcium (arbitrary units)", "Speed change / rest"
_ANNEALING = {
    "optimiser": "annealing",
    # Those of the authors' example script, which keep the delay positive and under 1 s.
    "bounds": {"shape": (0.001, 10), "rate": (0.001, 10), "delay": (0.001, 1)},
}
_REPEATS, _STEP = 5, 0.05  # the step is in s
_PROTOCOLS = {"50": SAND, "50 + 50": BROWN, "200": MAGENTA, "200 + 200": INDIGO}


def _synthetic_pair() -> list[Any]:
    rng = np.random.default_rng(0)
    time = 0.05 * np.arange(601)
    calcium = 80.0 * (np.abs(time - 12.5) <= 2.5) + rng.normal(0, 5, len(time))
    speed = np.convolve(calcium, 7e-4 * stats.gamma.pdf(time, 1.7, scale=2.4))[: len(time)]
    speed += rng.normal(0, 0.09, len(time))
    return [Signal(time, calcium, "synthetic"), Signal(time[::2], speed[::2], "synthetic")]


def _chosen(result: TransferFunction) -> Kernel:
    """The authors keep the best run that looks plausible."""
    return result.plausible or result.best


def _figure_2(fit: Fit, note: str) -> Items:
    options: dict[str, dict[str, Any]] = {
        "Fourier": {"method": "fourier"},
        "Toeplitz": {"method": "toeplitz"},
        "Simplex": {"optimiser": "simplex"},
        "Quasi-Newton": {"optimiser": "quasi-newton"},
        "Annealing": {"runs": 50, **_ANNEALING},
    }
    results = {name: fit(**chosen, folds=5) for name, chosen in options.items()}
    runs = {name: result.best for name, result in results.items()}
    runs["Annealing"] = _chosen(results["Annealing"])
    title = "Aydin 2021, figure 2: five transfer functions for one pair"
    plate = Plate("figure_2", title, 3, 4, [note, _OURS, _ALIKE], (3.2, 2.2))
    pair = results["Simplex"].pair
    for label, time, signal in ((_CALCIUM, pair.grid, pair.x), (_SPEED, pair.time, pair.y)):
        panel = plate.panel("Input" if label == _CALCIUM else "Output", y=label)
        panel.line(time, signal, "signal", BLACK, linewidth=0.7)
        panel.stimulus([(10, 15)])
    for (name, result), colour in zip(results.items(), PALETTE, strict=False):
        kernels = plate.panel(name, x=LAG, y=KERNEL)
        outputs = plate.panel(f"Its prediction: r = {runs[name].r:.3f}", y=_SPEED)
        outputs.line(result.pair.time, result.pair.y, "signal", BLACK, linewidth=0.5)
        draw_kernel(kernels, outputs, result, runs[name], name, colour)
        outputs.stimulus([(10, 15)])
    yield plate

    free, shapes = list(runs)[:2], list(runs)[2:]
    yield holds(
        "Figure 2",
        "Deconvolution predicts its own data best",
        min(runs[name].r for name in free) > max(runs[name].r for name in shapes),
        "r: " + ", ".join(f"{name} {run.r:.3f}" for name, run in runs.items()),
    )
    yield holds(
        "Figure 2",
        "Its kernels are noise",
        all("lost in noise" in runs[name].flags for name in free),
        " and ".join(f"{100 * np.mean(runs[name].values < 0):.0f} %" for name in free)
        + " of their samples are negative",
    )
    errors = {
        name: result.cross_validation.held_out_mse
        for name, result in results.items()
        if result.cross_validation
    }
    yield holds(
        "Figure 2",
        "They carry over poorly to other data (here: to held-out blocks of this pair)",
        min(errors[name] for name in free) > max(errors[name] for name in shapes),
        "mean squared error: " + ", ".join(f"{name} {mse:.3g}" for name, mse in errors.items()),
    )
    simplex, newton, annealed = (runs[name] for name in shapes)
    yield number("Figure 2", "Simplex: r", "0.96", simplex.r, reason=_OURS)
    yield holds(
        "Figure 2",
        "The simplex's kernel has more than one corner",
        any("jump" in flag or "onset" in flag for flag in simplex.flags),
        "; ".join(simplex.flags) or "no flag",
        reason=_OURS,
    )
    yield number("Figure 2", "Quasi-Newton: r", "0.95", newton.r, reason=_OURS)
    delay = newton.parameters["delay"]
    yield number("Figure 2", "Quasi-Newton: delay", "-0.12", delay, "s", _OURS)
    statement = "Annealing fits as well as the simplex (tested as: RSS within 5 %)"
    computed = f"RSS {annealed.rss:.4f} against {simplex.rss:.4f}"
    yield holds("Figure 2", statement, annealed.rss < 1.05 * simplex.rss, computed)
    step = np.abs(np.diff(annealed.values)).max() / annealed.values.max()
    statement = "Its kernel is smooth (tested as: no step covers half of the height)"
    yield holds("Figure 2", statement, step < 0.5, f"a step of {100 * step:.0f} %", reason=_STEEP)


def _figure_4(fit: Fit, note: str) -> Items:
    def until(result: TransferFunction, iteration: int) -> TransferFunction:
        return replace(result, runs=tuple(r for r in result.runs if r.iteration <= iteration))

    protocols: dict[str, list[TransferFunction]] = {}
    for runs, iterations in ((50, 3), (200, 2)):
        whole = [
            fit(runs=runs, iterations=iterations, seed=runs + seed, **_ANNEALING)
            for seed in range(_REPEATS)
        ]
        for count in range(1, iterations + 1):
            protocols[" + ".join([f"{runs}"] * count)] = [until(each, count) for each in whole]
    thrice = [_chosen(each).rss for each in protocols.pop("50 + 50 + 50")]
    title = "Aydin 2021, figure 4: numbers of annealing runs and iterations"
    notes = [
        note,
        _OURS,
        f"Each protocol is repeated {_REPEATS} times; its best plausible run is shown.",
    ]
    plate = Plate("figure_4", title, 2, 2, notes, (4.4, 2.4))
    chosen = {name: [_chosen(each) for each in group] for name, group in protocols.items()}
    for heading, letter, last in (("Kernels", "A", np.inf), ("Their first 2 s", "", 2)):
        panel = plate.panel(heading, x=LAG, y=KERNEL, letter=letter)
        for name, colour in _PROTOCOLS.items():
            for repeat, result in enumerate(protocols[name], start=1):
                table = result.kernel(result.runs.index(_chosen(result)) + 1)
                table = table[table["lag"] <= last]
                series, label = f"{name} runs, repeat {repeat}", f"{name} runs"
                panel.line(table["lag"], table["kernel_per_s"], label, colour, series, lw=0.7)
    p_values = {}
    for letter, measure, heading, label in (
        ("B", "rss", "Residual sum of squares", "RSS (no unit)"),
        ("C", "time_to_peak", "Time to peak", "Time to peak (s)"),
    ):
        groups = [[getattr(run, measure) for run in group] for group in chosen.values()]
        panel = plate.panel(heading, x="Runs", y=label, letter=letter)
        for place, (name, values) in enumerate(zip(chosen, groups, strict=True)):
            x = place + np.linspace(-0.2, 0.2, _REPEATS)
            panel.points(x, values, None, f"{name} runs", _PROTOCOLS[name], markersize=4)
        panel.axes.set_xticks(range(len(chosen)), list(chosen))
        p_values[measure] = stats.f_oneway(*groups).pvalue if np.ptp(groups) else 1.0
    yield plate

    reason = "Our repeats scatter so little that a small gain from further runs is significant."
    for measure, what, published in (("rss", "RSS", 0.12), ("time_to_peak", "time to peak", 0.14)):
        statement = f"The protocols do not differ significantly in {what} (one-way ANOVA)"
        p = p_values[measure]
        yield holds("Figure 4B, C", statement, p > 0.05, f"p = {p:.2g}", f"p = {published}", reason)
    means = [np.mean([run.rss for run in group]) for group in chosen.values()]
    computed = "means of " + ", ".join(f"{mean:.4f}" for mean in means)
    yield holds("Figure 4B", "RSS tends to fall with more runs", means[-1] < means[0], computed)
    twice = [run.rss for run in chosen["50 + 50"]]
    gain, scatter = np.mean(twice) - np.mean(thrice), np.std(twice, ddof=1)
    yield holds(
        "Figure 4",
        "Two iterations suffice (tested as: a third gains less than the repeats scatter)",
        gain < scatter,
        f"RSS falls by {gain:z.5f}; its standard deviation is {scatter:.5f}",
    )
    peaks = [run.time_to_peak for group in chosen.values() for run in group]
    span = f"{min(peaks):g} to {max(peaks):g} s"
    yield holds("Figure 4", "The kernels peak well before the classic 5 s", max(peaks) < 3, span)
    yield holds(
        "Figure 4",
        "Times to peak",
        1 <= min(peaks) <= max(peaks) <= 2,
        span,
        "1 to 2 s",
        _STEEP,
    )


def reproduce() -> Items:
    try:
        files = [locate(f"XV4_{n}_ET_200mV_5sec.txt") for n in ("DeltaCalcium", "RelativeRBC")]
        pair = [read_input(file, _STEP) for file in files]
        note = _REAL
    except MissingDataError:
        pair, note = _synthetic_pair(), _SYNTHETIC
    fit = partial(tf, pair[0], pair[1], cut=(5, 27), dt=_STEP, iliski=True)
    for figure in (_figure_2, _figure_4):
        for item in figure(fit, note):
            if isinstance(item, Claim) and note == _SYNTHETIC:
                yield untestable(item.where, item.statement, _SYNTHETIC, item.published)
            else:
                yield item
    reason = "It needs recordings of other mice; the tool's example is one pair."
    yield untestable(
        "Figure 3A", "The optimisers' RSS does not differ in 7 mice", reason, "p = 0.97"
    )
    statement = "Share of implausible kernels from deterministic optimisers"
    yield untestable("Figure 3B", statement, reason, "about 60 %")
    statement = "In another mouse a second iteration shortens the time to peak"
    yield untestable("Figure 4D, E", statement, reason, "2.3 ± 0.3 to 1.5 ± 0.1 s")
