"""tesler2023 against the values of an independent implementation, and its inverse estimate."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import signal, special

from neurovascular import InputError, NvcWarning
from neurovascular.astrocyte import experiments
from neurovascular.astrocyte.experiments import protocol, respond, spikes, steady
from neurovascular.astrocyte.rate_from_bold import firing_rate, spectral_peak, steady_spectrum
from neurovascular.model.model import load_model
from neurovascular.model.setup import Setup
from neurovascular.solver.simulator import simulate_setup

MODEL = load_model("tesler2023")


def near(value):
    return approx(value, rel=0.02)


def at_start(values, outputs):
    return simulate_setup(MODEL, Setup(values), [0], outputs, "fast").iloc[0][outputs].tolist()


def test_it_is_labelled_as_a_reconstruction_with_its_calibrated_values():
    calibrated = {name for name, text in MODEL.names.items() if text and "calibrated" in text}
    assumed = {name for name, text in MODEL.names.items() if text and "assumed" in text}
    assert calibrated == {"g_r", "k_astro", "nu_0", "alpha_A"}
    assert assumed == {"tau", "alpha", "E0", "V0", "a_out"}
    assert all(name in MODEL.info.reconstruction for name in calibrated | assumed)
    assert "A reconstruction" in MODEL.sbml


def test_mean_field():
    names = [f"{part}_{cell}" for cell in "ei" for part in ("mu", "sigma", "Vth", "F")]
    expected = [-55.998, 3.980, -48.040, 2.532, -53.998, 4.084, -49.473, 14.884]
    assert at_start({"nu_e": 2, "nu_i": 10, "nu_0": 3, "W": 100}, names) == approx(
        expected, rel=1e-3
    )


def test_erfc_is_accurate_on_both_sides_of_zero():
    rows = [
        at_start({"nu_e": rate}, ["z_i", "F_i", "tau_V"]) for rate in np.geomspace(0.01, 50, 30)
    ]
    z, rate, tau = np.transpose(rows)
    assert z.min() < -1 < 1 < z.max()
    np.testing.assert_allclose(2 * tau * rate, special.erfc(z), rtol=0, atol=1.5e-7)


def test_rest():
    expected = {"nu_e": 1.02346, "nu_i": 6.29454, "W": 61.4076, "mGluR": 0.045895, "IP3": 0.46058}
    expected |= {"Ca": 0.040705, "h_IP3R": 0.915616, "AA": 0.242091, "PGE2": 0.389811}
    expected |= {"R_PGE2": 0.384122, "cAMP": 1.536488, "Glu": 0.28862, "f": 1}
    course = simulate_setup(MODEL, Setup(), np.arange(201), [*expected, "bold"], "fast")
    assert course.iloc[-1][list(expected)].to_dict() == approx(expected, rel=2e-5)
    assert course["bold"].abs().max() < 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_any_values_within_the_bounds_start_from_rest(seed):
    rng = np.random.default_rng(seed)
    values = {k: np.exp(rng.uniform(*np.log(limits))) for k, limits in MODEL.info.bounds.items()}
    course = respond(protocol("long", **values), 40)
    assert course.query("time < 0")["bold"].abs().max() < 1e-5
    assert course["cbf"].max() > 0


def test_event(nvc, tmp_path):
    """Through the command, and so through AMICI."""
    words = ("--experiment", "event", "--until", 42, "--step", 0.01, "--out", tmp_path / "a.tsv")
    assert nvc("simulate", "tesler2023", *words).code == 0
    course = pd.read_csv(tmp_path / "a.tsv", sep="\t")
    bold = course.set_index("time")["bold"]
    assert (bold > 0.1 * bold.max()).idxmax() == approx(1.95, abs=0.1)
    assert (bold.max(), bold.idxmax()) == (near(1.27), approx(5.02, abs=0.1))
    assert (bold.min(), bold.idxmin()) == (approx(-0.105, abs=0.01), approx(14.7, abs=0.3))
    assert spikes(course)["Ca"].tolist() == [near(0.714)]
    assert course["cbf_ratio"].max() == near(1.204)
    np.testing.assert_allclose(
        respond(protocol("event"), 42).query("time >= 0")["bold"], bold, atol=1e-4
    )


@pytest.mark.parametrize(
    ("values", "count", "peak", "lowest"),
    [
        (protocol("short"), 2, 2.07, None),
        (protocol("long", nu_stim=3), 6, 1.79, -0.22),
        (protocol("long"), 8, 2.32, -0.32),
        (protocol("healthy"), 10, 2.85, -0.45),
        (protocol("block"), 9, 1.99, -0.46),
        (protocol("dysfunction"), None, 2.66, None),
        (protocol("severe_dysfunction"), 0, 1.31, None),
    ],
)
def test_pulses(values, count, peak, lowest):
    course = respond(values, 70)
    assert course["bold"].max() == near(peak)
    assert count is None or len(spikes(course)) == count
    assert lowest is None or course["bold"].min() == approx(lowest, abs=0.02)


def test_sinusoid():
    course = respond(protocol("sinusoid"), 100).query("time > 0 and time != 80")
    drive = np.where(course["time"] < 80, 4.2 + 1.6 * np.sin(2 * np.pi * course["time"] / 40), 2)
    np.testing.assert_allclose(course["nu_ext"], drive)


@pytest.mark.parametrize(
    "row",
    [
        (2.45, 1.217, 0.154, 0.664, 0.957),
        (3, 1.423, 0.253, 0.694, 1.447),
        (4, 1.733, 0.328, 0.725, 1.942),
        (6, 2.179, 0.400, 0.760, 2.424),
        (10, 2.695, 0.458, 0.793, 2.805),
        (20, 3.105, 0.492, 0.816, 3.029),
    ],
)
def test_steady_drive(row):
    assert steady(row[0]) == approx(row, rel=0.005)


def test_threshold():
    assert spikes(respond(protocol("long", nu_stim=2.4, pulse_width=200), 200)).empty
    assert steady(2.42).height == near(0.66)


def test_frequency_carries_the_signal():
    capped, lowest = steady(6, {"Ca_cap": 0.65}).bold, steady(2.45).bold
    assert capped == near(2.381)
    assert (capped - lowest) / (steady(6).bold - lowest) == approx(0.97, abs=0.01)


@pytest.mark.parametrize(
    ("name", "intact", "square"),
    [
        ("adaptation", (2.72, -1.12), (2.40, -0.46)),
        ("adaptation_equal_weights", (2.67, -0.58), (2.66, -0.51)),
    ],
)
def test_adaptation(name, intact, square):
    courses = experiments.adaptation_controls(protocol(name), 70)
    for control, expected in (("intact", intact), ("square", square)):
        assert courses[control]["bold"].agg(["max", "min"]).tolist() == approx(expected, abs=0.03)
    if name == "adaptation":
        assert courses["intact"].set_index("time")["bold"].idxmax() == near(7.9)


@pytest.mark.parametrize(
    ("b", "g_r", "share"),
    [
        (10, 0.0829, 0.52),
        (20, 0.1348, 0.66),
        (40, 0.2229, 0.7),
        (60, 0.3007, 0.7),
        (80, 0.3726, 0.7),
    ],
)
def test_neuronal_share_of_the_undershoot(b, g_r, share):
    values = experiments.with_adaptation(b)
    courses = experiments.adaptation_controls(values, 70)
    assert values["g_r"] == approx(g_r, abs=5e-5)
    assert experiments.undershoot_share(courses["intact"], courses["floored"]) == approx(
        share, abs=0.03
    )


@pytest.mark.parametrize(
    ("drive", "gains"), [(3, (0.68, 10.0)), (4, (0.52, 9.4)), (6, (0.40, 8.7))]
)
def test_gain_of_the_convolution(drive, gains):
    event, course = respond(protocol("event"), 42), respond(protocol("long", nu_stim=drive), 64)
    found = [experiments.linear_prediction(event, course, name)[1] for name in ("nu_e", "Ca")]
    assert found == approx(gains, rel=0.05)


@pytest.mark.parametrize(("name", "frequency"), [("healthy", 0.40), ("dysfunction", 0.155)])
def test_spectral_peak_is_the_spike_frequency(name, frequency):
    course = respond(protocol(name, pulse_width=48), 48)
    assert firing_rate(course["time"], course["bold"], onset=0).frequency == approx(
        frequency, abs=0.015
    )
    assert 1 / spikes(course)["time"].diff().iloc[-1] == approx(frequency, abs=0.015)


@pytest.mark.parametrize("drive", [2.7, 3.3, 4.5, 5.7])
def test_firing_rate_is_recovered_from_noisy_bold(drive):
    course = respond(protocol("long", nu_stim=drive, pulse_width=120), 160)[::50]
    noisy = course["bold"] + np.random.default_rng(0).normal(0, 0.02, len(course))
    found = firing_rate(course["time"], noisy, onset=0, duration=120)
    truth = course["nu_e"].iloc[200]
    assert (found.rate, found.drive) == approx((truth, drive), rel=0.02)
    assert found.lower < truth < found.upper


def test_a_changed_astrocyte_is_inverted_with_its_own_curve():
    course = respond(protocol("dysfunction", pulse_width=80), 80)
    series = course["time"], course["bold"]
    assert firing_rate(*series, onset=0).rate == near(1.217)  # as if healthy, at 0.154 Hz
    assert firing_rate(*series, onset=0, set={"Omega_C": 4.4}).rate == near(2.179)


def test_no_spikes_give_no_rate():
    course = respond(protocol("severe_dysfunction", pulse_width=48), 48)
    for bold in (course["bold"], 0 * course["bold"]):
        with pytest.warns(NvcWarning, match="no ripple"):
            assert np.isnan(firing_rate(course["time"], bold, onset=0).rate)


@pytest.mark.parametrize("memory", [0, 0.9])
def test_noise_seldom_passes_for_a_ripple(memory):
    noise = signal.lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=(150, 96)))
    found = [spectral_peak(*steady_spectrum(np.arange(96) / 2, series))[0] for series in noise]
    assert np.isfinite(found).sum() <= 2


def test_slow_sampling_is_warned_of():
    course = respond(protocol("healthy", pulse_width=120), 120)[::150]
    with pytest.warns(NvcWarning, match="fold frequencies"):
        firing_rate(course["time"], course["bold"], onset=0)


@pytest.mark.parametrize(
    ("time", "bold", "message"),
    [
        (np.arange(24), np.ones(24), "20 s more"),
        (np.arange(60) ** 1.2, np.ones(60), "even steps"),
        (-np.arange(60), np.ones(60), "even steps"),
        (np.arange(60), np.ones(59), "same length"),
        (np.arange(60), np.where(np.arange(60) == 30, np.nan, 1), "at 30 s"),
    ],
)
def test_bad_series_are_named(time, bold, message):
    with pytest.raises(InputError, match=message):
        firing_rate(time, bold)
