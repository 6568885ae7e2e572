"""`design` against closed forms, and on simulated Balloon studies."""

import shutil
from pathlib import Path

import design_checks
import known_posterior
import numpy as np
import pandas as pd
import pytest
from benchmarks.simulated_image import TR, simulated
from scipy import stats

import neurovascular as nv
from neurovascular.studies.noise import with_noise
from neurovascular.workflows.design.noise import Noise
from neurovascular.workflows.design.power import Pilot

STORED = Path(__file__).parents[2] / "stored"


@pytest.fixture(scope="module")
def pilot(tmp_path_factory):
    data = design_checks.trials(*design_checks.OLD, 20, np.random.default_rng(0))
    return design_checks.fitted(tmp_path_factory.mktemp("a") / "b", [data], [design_checks.OLD[0]])


def test_a_linear_model_gets_the_closed_form(tmp_path, undrawn):
    run = nv.fit(
        with_noise(known_posterior.line_study(), "white"), out=tmp_path / "run", starts=2, workers=1
    )
    options = {"goal": "V0", "allow": ["duration=1,6", "after=12"], "budget": 1000}
    table = nv.design(run, **options, out=tmp_path / "next").designs
    before = np.linalg.inv(known_posterior.exact()[1]) + np.diag(12 / np.array([0.199, 4]) ** 2)
    for row in table.to_dict("records"):
        duration, length = (
            (4, 8) if row["design"] == "repeat" else (row["duration"], row["duration"] + 12)
        )
        shape = (
            nv.simulate("balloon_rn", duration=duration, until=length, step=1)["bold"][1:] / 0.02
        )
        columns = np.c_[shape, np.ones(len(shape))]
        # The old means count as 20 trials, as they do not say how many they are of.
        after = before + columns.T @ columns / known_posterior.SIGMA**2 * 1000 / length / 20
        assert row["expected_width"] == pytest.approx(
            2 * known_posterior.Z * np.linalg.inv(after)[0, 0] ** 0.5, rel=2e-3
        )
        assert row["information"] == pytest.approx(
            np.log2(np.linalg.det(after) / np.linalg.det(before)) / 2, rel=2e-3
        )
    assert len(table) == 3
    assert table["expected_width"].is_monotonic_increasing


def test_the_best_design_is_a_table_that_simulate_and_new_read(pilot, nvc, tmp_path):
    result = nvc(
        "design",
        pilot.folder,
        "--goal",
        "kappa_f",
        "--allow",
        "duration=2,4",
        "spacing=10",
        "--out",
        tmp_path / "d",
        "--json",
    ).json
    best, protocols = result["designs"][0], tmp_path / "d" / "protocols.csv"
    assert best["expected_width"] < result["widths_now"]["kappa_f"]
    assert (tmp_path / "d" / "design.png").stat().st_size > 10_000
    options = {"until": 40, "step": 0.5, "engine": "fast"}
    train = {"duration": 10 * best["count"], "frequency": 0.1, "width": best["duration"]}
    for source, more in (("balloon_rn", {}), (pilot.folder / "problem", {"parameters": pilot})):
        curve = nv.simulate(source, protocols=protocols, **options, **more)
        pd.testing.assert_frame_equal(
            curve, nv.simulate(source, **train, **options, **more), atol=1e-4
        )
    curve[["time", "bold"]].assign(sem=0.1).to_csv(tmp_path / "new.csv", index=False)
    assert nv.new(
        tmp_path / "s", like="balloon_rn", data=tmp_path / "new.csv", protocols=protocols
    ).experiments == ["next"]


def test_a_cancelled_design_resumes_to_the_same_table(pilot, tmp_path, undrawn):
    options = {"goal": ["shape", "bold@6"], "allow": "duration=0.5,1,2,3,4,5,6,7,8,9"}

    def watch(progress):
        if progress.step == "designs" and progress.done:
            job.cancel()

    with pytest.raises(nv.CancelledError), nv.Job(watch) as job:
        nv.design(pilot, **options, out=tmp_path / "a")
    with pytest.raises(nv.InputError, match="is not finished"):
        nv.open_design(tmp_path / "a")
    resumed, whole = (nv.design(pilot, **options, out=tmp_path / name).designs for name in "ab")
    pd.testing.assert_frame_equal(resumed, whole)
    assert (whole["expected_width"] < 1).all()
    assert {"width_shape", "width_bold@6"} <= {*whole}


def test_an_impossible_wish_gets_one_line_and_leaves_no_folder(pilot, tmp_path):
    for options, cause in [
        ({"power": 0.8}, "needs a result of `nvc group`"),
        ({"goal": "kapa_f"}, "kappa_f"),
        ({"goal": "rivals"}, "no rivals"),
        ({"goal": ["rivals", "tau"]}, "--goal takes"),
        ({"allow": "light"}, "no cell types"),
        ({"allow": "block"}, "no pathway"),
        ({"allow": "duration=-1"}, "duration"),
        ({"allow": "frequency=5"}, "both frequency and width"),
        ({"allow": "colour=red"}, "kind of choice"),
        ({"budget": 5}, "No experiment fits"),
    ]:
        with pytest.raises(nv.InputError, match=cause) as caught:
            nv.design(pilot, **options, out=tmp_path / "d")
        assert "\n" not in str(caught.value)
        assert not (tmp_path / "d").exists()


def test_a_precise_new_output_beats_a_noisy_one(pilot, tmp_path, undrawn):
    allow = ["duration=4", "output=cbf:1,cbv:1000"]
    table = nv.design(pilot, goal="kappa_f", allow=allow, out=tmp_path).designs
    widths = table.set_index("outputs")["expected_width"]
    assert widths["bold+cbf"] < widths["bold"] / 2
    assert widths["bold+cbv"] == pytest.approx(widths["bold"], rel=0.01)


def test_a_run_gets_events_as_a_bids_file(tmp_path, undrawn):
    run = simulated(1, 150)
    np.save(tmp_path / "bold.npy", run.raw[:, 0])
    run.events.to_csv(tmp_path / "events.tsv", sep="\t", index=False)
    options = {
        "like": "balloon_rn",
        "data": tmp_path / "bold.npy",
        "observable": "bold",
        "tr": TR,
        "percent": True,
    }
    fitted = nv.fit(
        nv.new(tmp_path / "s", **options, protocols=tmp_path / "events.tsv"),
        out=tmp_path / "r",
        starts=2,
        workers=1,
    )
    table = nv.design(
        fitted, goal="shape", allow=["duration=2", "spacing=4"], out=tmp_path / "d"
    ).designs
    # Events at every second volume give a steady signal, in which no shape shows.
    assert table["jitter"].iloc[-1] == 0
    events = pd.read_csv(tmp_path / "d" / "events.tsv", sep="\t")
    assert [*events] == ["onset", "duration", "trial_type"]
    assert (events["onset"].diff()[1:] > events["duration"][1:]).all()
    assert nv.new(tmp_path / "t", **options, protocols=tmp_path / "d" / "events.tsv").points == 150


def test_noise_and_differences_in_size_are_told_apart():
    rng, times = np.random.default_rng(0), np.arange(60) / 2
    response = 3 * stats.gamma.pdf(times, 5) / stats.gamma.pdf(4, 5)
    errors = rng.multivariate_normal(
        0 * times, 0.25 * np.exp(-abs(times[:, None] - times) / 2), 200
    )
    found = Noise.of_replicates(
        times, errors + np.outer(rng.normal(0, 0.3, 200), response), response
    )
    assert [found.variance, found.gain] == pytest.approx([0.25, 0.3], rel=0.15)
    assert found.correlation(np.array([2.0])) == pytest.approx(np.exp(-1), abs=0.06)


@pytest.mark.parametrize(("t", "count"), [(2.5, 20), (4.0, 8), (3.0, 60)])
def test_power_equals_the_noncentral_t_and_a_simulation_of_what_the_pilot_allows(t, count):
    pilot, rng = Pilot(t, 11, 12, 1), np.random.default_rng(0)
    needed = stats.t.ppf(0.975, count - 1)
    assert pilot.power(count, True) == pytest.approx(
        stats.nct.sf(needed, count - 1, t * (count / 12) ** 0.5), abs=0.003
    )
    spreads = np.sqrt(11 / rng.chisquare(11, (20_000, 1)))
    data = rng.normal(rng.normal(t, spreads) / 12**0.5, spreads, (20_000, count))
    assert pilot.power(count) == pytest.approx(
        np.mean(stats.ttest_1samp(data, 0, axis=1).statistic > needed), abs=0.012
    )
    assert pilot.subjects_for(0.8) > pilot.subjects_for(0.8, True)
    assert np.isnan(Pilot(0.5, 11, 12, 1).subjects_for(0.8))


def test_a_groups_candidates_are_told_apart_by_the_output_that_one_of_them_leaves_alone(tmp_path):
    group = nv.open_group(shutil.copytree(STORED / "group_1", tmp_path / "g"))
    options = {"goal": ["flow", "vein"], "allow": ["duration=4", "output=cbf:1"], "power": 0.8}
    result = nv.design(group, **options, out=tmp_path / "d")
    assert result.designs.at[0, "outputs"] == "bold+cbf"
    flow, vein = (result.curves[f"values_{at}_1"][1] for at in (0, 1))
    assert np.abs(vein).max() < 0.01 * np.abs(flow).max()
    # The picture has the term's own effect, which for the old experiment is that in the data.
    means = group.features.set_index("feature")
    own = result.curves["times_2"], result.curves["values_0_2"][1]
    assert np.trapezoid(own[1], own[0]) == pytest.approx(means.at["area", "model"], abs=0.5)
    assert {*result.subjects["feature"].dropna()} == {*means.index}


@pytest.mark.slow
def test_a_comparisons_models_are_rivals(pilot, tmp_path, undrawn):
    made = nv.compare(
        pilot.folder / "problem",
        models=["balloon_rn", "balloon_friston2003"],
        out=tmp_path / "c",
        starts=2,
        workers=1,
    )
    result = nv.design(made, goal="rivals", allow="duration=2", out=tmp_path / "d")
    assert {each["name"] for each in result.record["rivals"]} == {*made.runs}
    assert result.verdict.startswith("Nothing that is allowed would tell")


def test_a_stored_result_opens_whole():
    stored = nv.open_design(STORED / "design_1")
    written = pd.read_csv(stored.folder / "designs.tsv", sep="\t")
    assert stored.designs["separation"].tolist() == pytest.approx(written["separation"].tolist())
    assert stored.verdict in stored.describe()
    assert len(stored.subjects) == len(pd.read_csv(stored.folder / "subjects.tsv", sep="\t"))
    assert stored.plot().axes
