"""Known kernels are recovered, and the quick ways agree with the plain ones."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, special
from signal_pairs import gamma_kernel, synthetic_pair

from neurovascular import InputError, tf
from neurovascular.options.signals import OPTIMISERS
from neurovascular.transfer import convolution, deconvolution
from neurovascular.transfer.toeplitz import toeplitz_inverse

TRUTH = {"shape": 4.0, "rate": 1.5, "delay": 0.5}


def error(result, kernel):
    table = result.kernel()
    truth = kernel(table["lag"].to_numpy())
    return np.abs(table["kernel_per_s"] - truth).max() / np.abs(truth).max()


@pytest.mark.parametrize("dt", [0.01, 0.07, 0.25, 1.0])
def test_gamma_is_recovered_at_any_step(dt):
    pair = synthetic_pair(dt=dt, length=max(60, 600 * dt), noise=0.1)
    result = tf(*pair, "gamma", dt=dt)
    assert error(result, gamma_kernel) < 0.04
    assert result.best.gain == pytest.approx(1, rel=0.02)
    assert result.best.parameters["amplitude"] == pytest.approx(dt, rel=0.03)


@pytest.mark.parametrize("interpolation", ["spline", "pchip", "linear"])
def test_signals_on_different_grids(interpolation):
    x, (time, y) = synthetic_pair(dt=0.01, length=80, noise=0.02)
    result = tf(x, (time[7::23], y[7::23]), dt=0.03, interpolation=interpolation, cut=(0.07, 79))
    assert error(result, gamma_kernel) < 0.08


def undershoot(t):
    return gamma_kernel(t, 6, 2, 0.3) - 0.4 * gamma_kernel(t, 14, 1.8, 0.3)


def plateau(t):
    return special.expit((t - 2) / 0.4) - special.expit((t - 7) / 1.0)


@pytest.mark.parametrize(
    ("method", "kernel"),
    [
        ("gamma", lambda t: -3e-7 * gamma_kernel(t, 30, 5, 2)),
        ("gamma2", undershoot),
        ("logit", plateau),
        ("a*exp(-t/tau)*sin(w*t) + b", lambda t: -40 * np.exp(-t / 3) * np.sin(1.3 * t) + 2),
    ],
)
def test_each_shape_recovers_its_own_kind(method, kernel):
    assert error(tf(*synthetic_pair(kernel, noise=0.05), method), kernel) < 0.03


def test_units_of_time_and_signal_do_not_matter():
    (time, x), (_, y) = synthetic_pair()
    result = tf((time / 1000, 1e6 * x), (time / 1000, -1e-6 * y), dt=1e-4, duration=0.015)
    expected = {"shape": 4, "rate": 1500, "delay": 5e-4, "amplitude": -1e-16}
    assert result.best.parameters == pytest.approx(expected, rel=1e-4, abs=0)
    assert result.time_to_peak == 0.0025


@pytest.mark.parametrize("optimiser", OPTIMISERS)
def test_every_optimiser_finds_the_kernel_and_keeps_its_runs(optimiser):
    result = tf(*synthetic_pair(noise=0.05), "gamma", optimiser=optimiser, runs=3, duration=15)
    assert error(result, gamma_kernel) < 0.03
    assert len(result.runs) == 3
    assert result.ranking()["rss"].is_monotonic_increasing
    assert (result.best.hessian is not None) == ("newton" in optimiser or optimiser == "gradient")


def test_hessian_matches_second_differences():
    pair = synthetic_pair()
    best = tf(*pair, optimiser="gradient").best
    for index, (name, value) in enumerate(best.parameters.items()):
        step = 1e-3 * value
        moved = [best.parameters | {name: value + s} for s in (-step, step)]
        sides = [tf(*pair, fix=each, duration=15).rss for each in moved]
        curvature = (sum(sides) - 2 * best.rss) / step**2
        assert best.hessian[index, index] == pytest.approx(curvature, rel=1e-2)


def test_annealing_is_seeded_and_its_runs_are_independent():
    pair = synthetic_pair(length=30, noise=0.3)
    options = {"optimiser": "annealing", "runs": 4, "fix": {"delay": 0.5}}
    first, again, other = (tf(*pair, seed=seed, **options).ranking() for seed in (1, 1, 2))
    assert first.equals(again)
    assert len({*first["shape"], *other["shape"]}) == 8


def test_iterations_go_on_from_the_best_and_stop_without_gain():
    pair = synthetic_pair(noise=0.1)
    once, repeated = (tf(*pair, optimiser="simplex", iterations=count) for count in (1, 9))
    assert repeated.rss <= once.rss
    assert sorted(run.iteration for run in repeated.runs) == [1, 2]


@pytest.mark.parametrize("optimiser", OPTIMISERS)
def test_every_optimiser_keeps_to_the_bounds(optimiser):
    options = {"bounds": {"shape": (5, 9)}, "fix": {"delay": 0.5}, "duration": 15}
    (best,) = tf(*synthetic_pair(length=30), optimiser=optimiser, **options).runs
    assert 5 <= best.parameters["shape"] < 5.01
    assert best.flags == ("shape on a bound",) or optimiser == "annealing"


def test_iliskis_simplex_leaves_the_bounds():
    found = tf(*synthetic_pair(), optimiser="simplex", bounds={"shape": (5, 9)}, iliski=True)
    assert found.best.parameters["shape"] < 4.01


def test_bounded_amplitudes_are_the_constrained_optimum():
    pair = synthetic_pair(undershoot)
    shapes = {"shape": 6, "rate": 2, "delay": 0.3, "shape2": 14, "rate2": 1.8}
    bounded = tf(*pair, "gamma2", fix=shapes, bounds={"amplitude2": (None, 0.01)}).best
    pinned = tf(*pair, "gamma2", fix=shapes | {"amplitude2": 0.01}).best
    assert bounded.parameters == pytest.approx(pinned.parameters)
    assert bounded.flags == ("amplitude2 on a bound",)


@pytest.mark.parametrize(
    ("values", "flag"),
    [
        ({"delay": -0.2}, "negative delay"),
        ({"shape": 0.9}, "starts with a jump"),
        ({"shape": 1.1}, "peaks under 3 samples after its onset"),
        ({"shape": 1.2, "rate": 0.4}, "changes by over half its height in one step"),
        ({"rate": 0.4}, "has not decayed by its last lag"),
        ({"rate": 0.1}, "peaks at the last lag"),
        ({"delay": 20}, "zero at every lag"),
    ],
)
def test_flags(values, flag):
    pair = synthetic_pair(length=20)
    assert tf(*pair, fix=TRUTH | {"delay": 0}).best.flags == ()
    result = tf(*pair, fix=TRUTH | values, duration=15)
    assert flag in result.best.flags
    assert result.plausible is None
    assert np.isnan(result.r) == (flag == "zero at every lag")


@pytest.mark.parametrize("length", [8, 60])
@pytest.mark.parametrize("largest", [0, 10**9])
def test_projection_gives_the_plain_rss(monkeypatch, length, largest):
    monkeypatch.setattr(convolution, "_LARGEST_MATRIX", largest)
    x, (time, y) = synthetic_pair(length=length, noise=1)
    pair = tf(x, (time + 0.03, y), fix=TRUTH).pair
    kernels = np.random.default_rng(0).standard_normal((3, 151))
    project = convolution.Projection(pair, 151)
    quick = np.sum((project.target(pair.y) - project(kernels)) ** 2, axis=1)
    np.testing.assert_allclose(quick, [convolution.score(pair, h).rss for h in kernels], rtol=1e-10)
    on_grid = replace(pair, time=pair.grid, before=np.array([3.0, 4.0]), level=2.0)
    plain = np.convolve([*[2] * 148, 3, 4, *pair.x], kernels[0], "valid")
    np.testing.assert_allclose(convolution.response(on_grid, kernels[0]), plain, atol=1e-10)


@pytest.mark.parametrize("size", [2, 3, 129, 130, 1001])
def test_toeplitz_inverse_agrees_with_levinson(size):
    x, vector = np.random.default_rng(size).standard_normal((2, size))
    column = np.correlate(x, x, "full")[size - 1 :]
    expected = linalg.solve_toeplitz(column, vector)
    np.testing.assert_allclose(toeplitz_inverse(column)(vector), expected, atol=1e-10)


@pytest.mark.parametrize("direct_work", [0, 1e12])
@pytest.mark.parametrize("ridge", [0, 0.05])
@pytest.mark.parametrize("lags", [None, 40])
def test_toeplitz_is_the_stated_least_squares_problem(monkeypatch, direct_work, ridge, lags):
    monkeypatch.setattr(deconvolution, "_MOST_DIRECT_WORK", direct_work)
    (_, x), (_, y) = synthetic_pair(length=15, noise=0.3)
    count = lags or len(x)
    matrix = linalg.convolution_matrix(x, count)[: len(x) if lags else None]
    penalty = np.sqrt(ridge * x @ x) * np.eye(count + 1)[1:]
    design = np.vstack([np.column_stack([np.ones(len(matrix)), matrix]), penalty])
    expected = np.linalg.lstsq(design, np.pad(y + 2, (0, len(design) - len(y))), rcond=None)[0]
    kernel, offset, _ = deconvolution.deconvolve("toeplitz", x, y + 2, lags, ridge)
    np.testing.assert_allclose([offset, *kernel], expected, atol=1e-8)


@pytest.mark.parametrize("options", [{"iliski": True}, {"ridge": 0}], ids=str)
def test_toeplitz_kernel_is_not_delayed_by_its_offset(options):
    x, (time, y) = synthetic_pair()
    result = tf(x, (time, y + 5), "toeplitz", duration=15, **options)
    assert error(result, gamma_kernel) < 1e-8
    assert (result.best.offset, result.time_to_peak) == pytest.approx((5, 2.5))


@pytest.mark.parametrize("ridge", [0, 0.1])
def test_fourier_division_is_the_circular_regression(ridge):
    (_, x), (_, y) = synthetic_pair(length=10, noise=0.3)
    matrix = linalg.circulant(x)
    expected = np.linalg.solve(matrix.T @ matrix + ridge * (x @ x) * np.eye(len(x)), matrix.T @ y)
    for kept in (None, np.ones(len(x), bool)):
        found = deconvolution.deconvolve("fourier", x, y, 30, ridge, kept).kernel
        np.testing.assert_allclose(found, expected[:30], atol=1e-9)


def test_iliskis_fourier_refuses_a_spectrum_with_zeros_unless_damped():
    _, y = synthetic_pair(length=30)
    with pytest.raises(InputError, match=r"zeros.*ridge"):
        tf("boxcar:10,4.9,29.9", y, "fourier", iliski=True)
    assert np.isfinite(tf("boxcar:10,4.9,29.9", y, "fourier", ridge=0.01, iliski=True).rss)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "gamma", "duration": 15},
        {"method": "fourier", "duration": 15},
        {"method": "fourier", "ridge": 0.001, "iliski": True},
        {"method": "toeplitz", "iliski": True},
    ],
    ids=str,
)
def test_a_recording_100_times_longer_takes_linear_memory(options):
    peaks = []
    for copies in (10, 100):
        pair = synthetic_pair(dt=0.05, length=22 * copies, noise=0.01)
        tracemalloc.start()
        result = tf(*pair, dt=0.05, **options)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 12 * peaks[0]
    assert result.best.stop in ("solved", "converged")
    assert np.corrcoef(result.best.values[:301], gamma_kernel(0.05 * np.arange(301)))[0, 1] > 0.98


def test_repeated_trials_take_few_steps_to_deconvolve(monkeypatch):
    monkeypatch.setattr(deconvolution, "_MOST_STEPS", 10)
    (_, x), (_, y) = synthetic_pair(length=22, noise=0.1)
    assert (
        deconvolution.deconvolve("toeplitz", np.tile(x, 30), np.tile(y, 30), None, 0).stop
        == "solved"
    )
