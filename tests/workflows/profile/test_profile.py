import json
import shutil

import numpy as np
import pytest
from known_posterior import SIGMA, Z, exact, line_study, shape

from neurovascular import InputError, NvcWarning, fit, open_run, profile
from neurovascular.stats.curvature import flat_groups
from neurovascular.stats.objective import Objective
from neurovascular.studies.folder import load_study
from neurovascular.studies.scenario import Scenario
from neurovascular.studies.simulation import simulate
from neurovascular.workflows.profile.intervals import read_profiles
from neurovascular.workflows.profile.predicted_value import Predicted

WIDE = ("log10", 1e-3, 1e3, 1)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    study = line_study(
        {"a * b": 2, "c + d": 1, "1 / (1 + K)": 0.05, "rate": 0.3},
        {"a": WIDE, "b": WIDE, "K": WIDE, "rate": WIDE} | dict.fromkeys("cd", ("lin", -5, 5, 0.2)),
    )
    return fit(study, out=tmp_path_factory.mktemp("profile") / "run")


@pytest.fixture(scope="module")
def profiles(fitted):
    return profile(fitted, workers=1)


@pytest.fixture
def folder(fitted, tmp_path):
    return shutil.copytree(
        fitted.folder, tmp_path / "run", ignore=shutil.ignore_patterns("profile")
    )


def test_intervals_of_a_straight_line(profiles):
    mean, covariance = exact()
    table = profiles.intervals.set_index("name")
    for name, centre, deviation in zip(
        ("V0", "offset"), mean, np.sqrt(covariance.diagonal()), strict=True
    ):
        found = table.loc[name, ["lower", "estimate", "upper"]].to_numpy(float)
        assert (found - centre) / deviation == pytest.approx([-Z, 0, Z], abs=0.002)
        assert table.at[name, "verdict"] == "identifiable"
    assert profiles.finished
    assert profiles.better is None


def test_an_interval_does_not_depend_on_the_scale(profiles):
    row = profiles.intervals.set_index("name").loc["rate"]
    assert [row.lower, row.upper] == pytest.approx([0.3 - Z * SIGMA, 0.3 + Z * SIGMA], abs=2e-4)


def test_an_open_end_is_practically_non_identifiable(profiles):
    row = profiles.intervals.set_index("name").loc["K"]
    assert row.lower == pytest.approx(1 / (0.05 + Z * SIGMA) - 1, rel=2e-3)
    assert np.isnan(row.upper)
    assert (row.upper_end, row.verdict) == ("bound", "practically non-identifiable")


def test_a_product_and_a_sum_are_structurally_non_identifiable(profiles):
    table = profiles.intervals.set_index("name")
    assert set(table.index[table["verdict"] == "structurally non-identifiable"]) == set("abcd")
    assert profiles.flat_groups == [["a", "b"], ["c", "d"]]
    # The profile of c rises only once d is at its upper bound.
    assert table.at["c", "lower"] == pytest.approx(1 - 5 - Z * SIGMA, abs=2e-3)
    assert table.at["c", "limited_by"] == "d"


def test_the_flat_directions_of_drew_are_those_of_its_equations():
    objective = Objective(load_study("sten2023_drew", "synthetic"))
    groups = flat_groups(objective, objective.nominal)
    # The size of each arm's messenger and of N_NO is free, and diameters do not see oxygen.
    assert len(groups) == 5
    assert {name for group in groups for name in group} == {
        *("k_NOS", "gain_NO", "k_PL", "Vmax_COX", "Km_COX", "gain_PGE2"),
        *("k_NPY", "Vmax_NPY", "Km_NPY", "gain_NPY", "k_CMRO2"),
        *("k_stim_NO", "k_Pyr_to_NO", "k_NPY_to_NO", "k_NO_to_NPY", "k_NO_to_Pyr"),
    }


def test_pypesto_reads_and_plots_the_profiles(profiles):
    import matplotlib.pyplot as plt
    from pypesto import profile as pypesto_profile
    from pypesto import visualize

    result = profiles.result
    path = result.profile_result.list[0][0]
    ratio = pypesto_profile.chi2_quantile_to_ratio(0.95)
    interval = pypesto_profile.calculate_approximate_ci(path.x_path[0], path.ratio_path, ratio)
    mean, covariance = exact()
    assert (interval - mean[0]) / covariance[0, 0] ** 0.5 == pytest.approx([-Z, Z], abs=0.03)
    assert path.fval_path.min() == pytest.approx(result.optimize_result.fval[0], abs=1e-3)
    assert len(visualize.profiles(result, profile_indices=[0, 1])) == 2
    plt.close("all")


def test_the_interval_of_a_prediction_under_another_protocol(folder, nvc, tmp_path):
    words = ("--output", "bold", "--at", 6, "--duration", 2, "--level", 0.6827, "--workers", 1)
    (row,) = nvc("profile", folder, *words, "--plot", tmp_path / "p.png", "--json").json[
        "intervals"
    ]
    mean, covariance = exact()
    centre, deviation = shape(2)[6] * mean[0], abs(shape(2)[6]) * covariance[0, 0] ** 0.5
    assert row["name"] == "bold at 6 s in block, duration=2"
    ends = np.array([row["lower"], row["upper"]])
    assert (ends - centre) / deviation == pytest.approx([-1, 1], abs=0.002)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("problem", "output", "protocol"),
    [
        (
            "sten2023_huber",
            "cbf",
            {"experiment": "negative", "duration": 3, "set": {"gain_NPY": 0}},
        ),
        ("sundqvist2024_som", "hbt", {"experiment": "lee_som_2s"}),  # has a pre-equilibration
    ],
)
def test_a_profiled_prediction_is_what_simulate_gives(problem, output, protocol):
    study = load_study(problem, "synthetic")
    objective = Objective(study)
    predicted = Predicted.of(objective, Scenario(**protocol), output, 4, study.nominal)
    x = objective.nominal + 1e-3 * np.random.default_rng(0).normal(size=len(objective.ids))
    table = simulate(study, until=4, step=4, parameters=objective.linear(x), **protocol)
    assert predicted.value_and_gradient(x)[0] == pytest.approx(table[output].iloc[-1], rel=1e-3)


def test_a_better_optimum_is_reported_and_can_be_fitted(tmp_path):
    # Two wells: the fit stays in the one at −1, and the cost falls to 0 in the one at 1.
    study = line_study({"0.15 * w^2": 0.15, "0.05 * w": 0.05}, {"w": ("lin", -2, 2, -1)})
    run = fit(study, out=tmp_path / "run")
    assert run.parameters["w"] < 0
    with pytest.warns(NvcWarning, match="better optimum.*measured from it"):
        profiles = profile(run, parameters="w", workers=1)
    assert profiles.better["w"] > 0
    row = profiles.intervals.iloc[0]
    assert row.estimate == pytest.approx(1, abs=1e-3)
    for end in (row.lower, row.upper):  # the interval spans both wells
        assert (1.5 * (end**2 - 1)) ** 2 + (0.5 * (end - 1)) ** 2 == pytest.approx(Z**2, rel=0.02)
    assert row.lower < -1
    again = fit(profiles.folder / "better", out=tmp_path / "again")
    assert again.parameters["w"] == pytest.approx(1, abs=1e-3)


def test_other_settings_or_another_fit_lose_nothing(folder):
    assert read_profiles(folder) is None
    first = profile(folder, parameters=["V0"], workers=1)
    both = profile(folder, parameters=["offset"], workers=1)
    assert list(both.intervals["name"]) == ["V0", "offset"]
    narrow = profile(folder, parameters=["V0"], level=0.5, workers=1)
    assert narrow.intervals["upper"][0] < first.intervals["upper"][0]
    assert "offset" in (folder / "profile.earlier-1" / "intervals.tsv").read_text()

    record = json.loads((folder / "run.json").read_text())
    record["summary"]["parameters"]["V0"] *= 1.01
    (folder / "run.json").write_text(json.dumps(record))
    with pytest.warns(NvcWarning, match="the fit has changed"):
        assert read_profiles(open_run(folder)) is None


def test_a_newer_format_is_refused(folder):
    (folder / "profile").mkdir()
    (folder / "profile" / "settings.json").write_text('{"format": 99, "version": "9.0"}')
    with pytest.raises(InputError, match="format 99"):
        profile(folder, workers=1)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--parameter", "ofset"), "Did you mean offset"),
        (("--output", "bold"), "both an output and a time"),
        (("--duration", 3), "both an output and a time"),
        (("--output", "blod", "--at", 1), "unknown output 'blod'"),
        (("--output", "bold", "--at", -1), "0 or more"),
        (("--level", 95), "between 0 and 1"),
        (("--time-limit", 0), "positive"),
        (("--plot", "figure.doc"), ".png"),
    ],
)
def test_bad_input_is_refused_before_any_work(folder, nvc, words, cause):
    result = nvc("profile", folder, *words)
    assert result.code == 2
    assert cause in result.err
    assert not (folder / "profile").exists()
