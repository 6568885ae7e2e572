"""The meta-analysis' claims about its fits and predictions."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import find_peaks

from ...plotting.style import output_name
from .. import claims
from ..claims import Claim
from ..shared.fit_claims import Verdicts, in_how_many_sets
from ..shared.problem_curves import Curves
from .figures import LEE, LIGHT, VAZQUEZ_SIGNALS, area, dilator_areas

_SCALED = "The stimulus is scaled by the measured HbT peaks of the same experiments."
_PROMINENCE = 0.1  # of the highest value, for a peak to count


def fits(meta: Curves, som: Curves) -> Iterator[Claim]:
    fit = Verdicts(meta, "Figures 3, 5")
    yield fit.number("χ² of the 11 experiments", "chi2", "2033.43")
    yield fit.number("Cut-off of the 11 experiments", "cutoff", "3482.70")
    yield fit.passes("One model fits the 11 experiments")
    fit = Verdicts(som, "Figure 7")
    reason = (
        "The authors' code skips the time from the last pulse edge or data point to the nominal "
        "end of the stimulus, which shifts later points by 0.04 to 0.21 s. Timing is exact here."
    )
    yield fit.number("χ² of the six Lee experiments", "chi2", "1013.46", reason)
    yield fit.number("Cut-off of the Lee experiments", "cutoff", "1640.65")
    yield fit.passes("The model with SOM cells fits the Lee experiments")


def excitatory_light(meta: Curves) -> Iterator[Claim]:
    experiment = "vazquez_excitatory_30ms"
    course = meta.course(experiment)
    hbr = course.best("hbr_percent")
    computed = f"HbR lies between {hbr.min():+.2f} and {hbr.max():+.2f} %"
    claim = claims.holds(
        "Figure 3B", "HbR rises under excitatory light", hbr.max() > -hbr.min(), computed
    )
    yield claims.calibrated(claim, "That series was fitted.")
    no, pge2 = (np.nanmean(sets) for sets in dilator_areas(meta, experiment))
    effects = [area(course, name)[0] for name in ("effect_NO", "effect_PGE2")]
    yield claims.holds(
        "Figure 3F",
        f"Under excitatory light NO and PGE₂ contribute equally ({claims.SIMILAR})",
        claims.are_similar(effects[0], effects[1]),
        f"areas of their effects on the vessel: {effects[0]:.2f} and {effects[1]:.3f} s",
        reason="The paper's panel shows their amounts without the gains that turn them into "
        f"effects. The mean areas of those are {no:.2g} and {pge2:.2g} s.",
    )


def _peaks(meta: Curves, experiment: str, output: str) -> str:
    predicted = meta.course(experiment).best(output)
    measured = meta.points(experiment, output)["mean"]
    return (
        f"{output_name(output)} peaks at {predicted.max():.2f} %; measured: {measured.max():.2f} %."
    )


def predictions(meta: Curves) -> Iterator[Claim]:
    control, blocked = "vazquez_inhibitory_30ms", "vazquez_inhibitory_30ms_nos_block"
    tops = [meta.course(name, ensemble=True).outputs["cbf"].max(1) for name in (blocked, control)]
    left = tops[0] / tops[1]
    yield claims.holds(
        "Figure 3G",
        "Blocking NOS removes the response to inhibitory light (tested as: over 90 % of its peak)",
        left[0] < 0.1,
        f"{100 * left[0]:.2f} % of the peak is left{in_how_many_sets(left < 0.1)}",
    )
    for letter, stimulus, experiment in (
        ("G", "30 ms pulses of inhibitory light", blocked),
        ("G", "10 ms pulses of inhibitory light", "vazquez_inhibitory_10ms_nos_block"),
        ("H", "sensory stimulation", "vazquez_sensory_vgat_nos_block"),
    ):
        what, peaks = f"CBF for {stimulus} with NOS blocked", _peaks(meta, experiment, "cbf")
        yield Verdicts(meta, f"Figure 3{letter}").predicts(what, experiment, "cbf", reason=peaks)
    fit = Verdicts(meta, "Figure 4")
    for width in (2, 10):
        for cells in LIGHT:
            what = f"the five signals for {width} ms pulses of {cells} light"
            experiment = f"vazquez_{cells}_{width}ms"
            peaks = _peaks(meta, experiment, "hbt_percent")
            claim = fit.predicts(what, experiment, *VAZQUEZ_SIGNALS, reason=f"{peaks} {_SCALED}")
            yield claims.calibrated(claim, _SCALED)
    hbo = {
        ms: meta.course(f"vazquez_inhibitory_{ms}ms").best("hbo_percent").max()
        for ms in (30, 10, 2)
    }
    statement = "With shorter pulses of inhibitory light, the peak of HbO falls from 23 % to"
    reason = f"It is {hbo[30]:.1f} % at 30 ms and {hbo[10]:.1f} % at 10 ms. {claims.UNKNOWN_CAUSE}"
    yield claims.number("Figure 4A", statement, "15", hbo[2], "%", reason)
    yield claims.untestable(
        "Figure 4, equation 14",
        "The amplitude of the responses to shorter pulses is predicted",
        f"{_SCALED} The equation prints a sum of two ratios; their product is used here, as it "
        "matches the authors' bands.",
    )


def two_peaks(som: Curves) -> Claim:
    counts = {}
    for key, (name, _) in LEE.items():
        for length in (16, 2):
            sets = som.course(f"lee_{key}_{length}s", ensemble=True).outputs["hbt"]
            found = [
                find_peaks(hbt, height=0, prominence=_PROMINENCE * hbt.max())[0] for hbt in sets
            ]
            counts[f"{name} {length} s"] = np.array([len(peaks) for peaks in found])
    long_som = f"{LEE['som'][0]} 16 s"
    others = [each < 2 for name, each in counts.items() if name != long_som]
    true = (counts[long_som] == 2) & np.all(others, axis=0)
    computed = "HbT peaks that stand out by 10 %: " + ", ".join(
        f"{n}: {c[0]}" for n, c in counts.items()
    )
    statement = "Only long stimulation of SOM cells gives two peaks"
    claim = claims.holds("Figure 7", statement, true[0], computed + in_how_many_sets(true))
    return claims.calibrated(claim, "All six series were fitted.")
