"""The claims of Sten et al. 2023."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import find_peaks

from ...workflows.check import check
from .. import claims
from ..claims import Claim
from ..shared import uhlirova
from ..shared.fit_claims import NEEDS_RECORDINGS, Verdicts, in_how_many_sets
from ..shared.problem_curves import EFFECTS, Curves, EnsembleCurves
from . import figures

MARGINALS = claims.untestable(
    "Figures S1, S3, S5–S7",
    "The sampled marginal of each parameter",
    "Our chains do not converge under the paper's flat prior. The figures set the authors' "
    "histograms beside what we have.",
)
_REFITTED = (
    "The paper's fit came from a model file with one inhibition constant in two places. The "
    "authors corrected it and replaced the parameters in February 2023; the new set is used here."
)
_MESSENGERS = ("NO", "PGE₂", "NPY")  # in the order of EFFECTS


def _first_peak(values: np.ndarray) -> int:
    peaks, _ = find_peaks(values, prominence=0.01 * np.ptp(values))
    return int(peaks[0] if len(peaks) else np.argmax(values))


def _landmarks(course: EnsembleCurves, values: np.ndarray) -> tuple[int, int, int]:
    """Indices of the first peak, the highest point from 10 s on, and the dip after the stimulus."""
    late = np.argmax(np.where(course.time >= 10, values, -np.inf))
    dip = np.argmin(np.where(course.time > course.spans[-1][1], values, np.inf))
    return _first_peak(values), int(late), int(dip)


def _phases(course: EnsembleCurves) -> Iterator[Claim]:
    """Each phase of the diameter is credited to the effect that pushes furthest its way then."""
    effects = np.stack([course.outputs[name] for name in EFFECTS], axis=1)  # [set, effect, time]
    diameters = np.nan_to_num(course.outputs["arteriole_diameter"])
    marks = np.array([_landmarks(course, diameter) for diameter in diameters])

    def at(mark: int) -> str:
        pairs = zip(_MESSENGERS, effects[0, :, mark], strict=True)
        return f"{course.time[mark]:.1f} s: " + ", ".join(f"{n} {v:+.2f}" for n, v in pairs)

    phases = {
        "NO makes the first peak of the dilation": 1,
        "PGE₂ makes its second peak": 1,
        "NPY makes its undershoot": -1,
    }
    reason = (
        "The diameter lags behind the effects. NO leads only earlier, when their sum first peaks, "
        f"at {at(_first_peak(course.best('G')))}."
    )
    for index, (statement, sign) in enumerate(phases.items()):
        pushes = sign * effects[np.arange(len(marks)), :, marks[:, index]]
        leads = np.argmax(pushes, axis=1) == index
        computed = f"effects at {at(marks[0, index])}{in_how_many_sets(leads)}"
        yield claims.holds("Figure 4G", statement, leads[0], computed, "", "" if index else reason)


def _fastest(curves: Curves) -> Claim:
    course = figures.activities(curves, "sensory_125ms", 0.001)
    halfway = {c: course.time[np.argmax(course.best(f"N_{c}") >= 0.5)] for c in figures.CELLS}
    other = min(halfway["NPY"], halfway["Pyr"])
    return claims.holds(
        "Figure 4A",
        "NO interneurons respond fastest (tested as: clearly first to half of their peak)",
        halfway["NO"] < other and not claims.are_similar(halfway["NO"], other),
        ", ".join(f"{cell} {1000 * time:.0f} ms" for cell, time in halfway.items()),
        reason="They are faster than NPY interneurons, but tie with the pyramidal cells.",
    )


def drew(constant: Curves, time_variant: Curves) -> Iterator[Claim]:
    fit = Verdicts(constant, "Figure 3")
    yield fit.number("χ² of the Drew fit", "chi2", "292.59")
    reason = "The paper also counts the six points at t = 0, which add nothing to χ²."
    yield fit.number("Points in the Drew fit", "points", "288", reason)
    yield fit.passes("The model fits the Drew data")
    walls = Verdicts(time_variant, "Figure S2")
    yield walls.number("χ² with time-variant walls", "chi2", "199.69")
    yield _fastest(constant)
    yield from _phases(constant.course("sensory_30s", ensemble=True))


def _declines(course: EnsembleCurves) -> tuple[bool, str]:
    """Whether NO loses over half of its peak, and NPY is clearly last to reach half of its own."""
    during = course.time <= course.spans[-1][1]
    sizes = {name: np.abs(course.best(name)[during]) for name in EFFECTS}
    halfway = {name: course.time[np.argmax(v >= v.max() / 2)] for name, v in sizes.items()}
    no = course.best("effect_NO")[during]
    npy, other = halfway["effect_NPY"], max(halfway["effect_NO"], halfway["effect_PGE2"])
    true = no[-1] < no.max() / 2 and npy > other and not claims.are_similar(npy, other)
    times = ", ".join(f"{n} {t:.1f} s" for n, t in zip(_MESSENGERS, halfway.values(), strict=True))
    return true, f"NO goes from {no.max():.2f} to {no[-1]:.2f}; half of the peak at {times}"


def _separate_set(curves: Curves) -> Iterator[Claim]:
    true, computed = _declines(curves.course("sensory_20s"))
    separate = _declines(figures.separate_effects(curves, "sensory_20s"))[1]
    statement = "In the fitted sensory response NO declines quickly and NPY is slow"
    reason = f"The paper's panel comes from a separate set of values, in which {separate}."
    yield claims.holds("Figure 5I", statement, true, computed, reason=reason)
    statement = "The values behind G–I fit the Desjardins data"
    if not curves.recorded:
        yield claims.untestable("Figure 5G–I", statement, NEEDS_RECORDINGS)
        return
    result = check(curves.study, parameters=figures.separate_values())
    computed = f"χ² {result.chi2:.0f}, cut-off {result.cutoff:.0f}"
    reason = "The authors' script draws these panels from other values than A–F."
    yield claims.holds("Figure 5G–I", statement, bool(result.passed), computed, reason=reason)


def desjardins(curves: Curves) -> Iterator[Claim]:
    fit = Verdicts(curves, "Figure 5")
    yield fit.number("χ² of the Desjardins fit", "chi2", "323.36", _REFITTED)
    reason = (
        "The 95 % quantile for 354 degrees of freedom is 398.87; 397.87 is probably a misprint."
    )
    yield fit.number("Cut-off of the Desjardins fit", "cutoff", "397.87", reason)
    yield fit.passes("The model fits the Desjardins data")
    yield fit.meets_demands("The messengers keep the order that they have in the Drew fit")
    yield from _separate_set(curves)
    fit = Verdicts(curves, "Figure 5J")
    yield fit.number("χ² of the BOLD prediction", "validation_chi2", "29.23", _REFITTED)
    yield fit.predicts("BOLD under excitatory light", "og_excitatory_20s", "bold")


def _field_potential(curves: Curves) -> Claim:
    course = curves.course("positive")
    lfp, end = course.best("N_Pyr"), course.spans[-1][1]
    peak, plateau, dip = lfp.max(), np.interp(end - 1, course.time, lfp), lfp.min()
    claim = claims.holds(
        "Figure 7J",
        "The human LFP has the macaque's shape: a peak, a lower plateau and an undershoot",
        peak > plateau > 0 > dip,
        f"{peak:.1f}, {plateau:.1f} and {dip:.1f}",
    )
    return claims.calibrated(claim, "That shape was a constraint of the fit.")


def primates(shmuel: Curves, huber: Curves) -> Iterator[Claim]:
    macaques, humans = Verdicts(shmuel, "Figure 6"), Verdicts(huber, "Figure 7")
    for fit, study, cost in ((macaques, "Shmuel", "176.13"), (humans, "Huber", "54.64")):
        yield fit.number(f"Cost of the {study} fit: χ² plus the haemoglobin penalty", "cost", cost)
        yield fit.passes(f"The model fits the {study} data")
        yield fit.meets_demands(f"The {study} fit keeps the mechanisms learnt from other species")
    yield _field_potential(huber)
    for sign in ("positive", "negative"):
        yield humans.predicts(f"CBF in the {sign} response", sign, "cbf_ratio")
    for task in ("excitatory", "inhibitory"):
        for vessel in ("arterial", "venous"):
            yield humans.predicts(f"{vessel} CBV in the {task} task", task, f"cbv_{vessel}")


def drugs(curves: Curves) -> Iterator[Claim]:
    verdicts = Verdicts(curves, "Figure S4")
    yield verdicts.passes("The model fits the five Uhlirova experiments")
    for experiment, heading in uhlirova.DRUGS.items():
        what = f"arteriole diameter ({heading[0].lower()}{heading[1:]})"
        yield verdicts.predicts(what, experiment, "arteriole_diameter")
