"""The cell types' shares, by the paper's method and by Shapley values."""

import math
import re
import shutil
import warnings
from dataclasses import replace
from itertools import combinations, permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import trapezoid

from neurovascular import catalog, contributions, fit, sample, simulate
from neurovascular.errors import InputError, NvcWarning, SimulationError
from neurovascular.papers.sundqvist2024.cell_shares import published_shares
from neurovascular.solver.simulator import simulate_setup
from neurovascular.studies.cell_shares.anoxia import supply_limited
from neurovascular.studies.cell_shares.paper_method import vascular_fractions
from neurovascular.studies.cell_shares.shapley import shapley_values
from neurovascular.studies.cell_shares.time_grid import resolving_grid
from neurovascular.studies.folder import load_without_recordings, save_study
from neurovascular.studies.scenario import Scenario, resolve
from neurovascular.workflows.contributions import shares as shares_module
from neurovascular.workflows.predict.load_ensemble import Ensemble, load_ensemble
from neurovascular.workflows.runs.run import Run

META, CELLS = "sundqvist2024_meta", ["NO", "NPY", "Pyr", "Astro"]
KEYS = ["experiment", "quantity"]
SHORT = {"duration": 2, "frequency": 1, "width": 0.2, "until": 12}
pytestmark = pytest.mark.filterwarnings("ignore:In .*, leaving some cells out")


@pytest.fixture(scope="module")
def paper():
    return contributions(META, method="paper")


@pytest.fixture(scope="module")
def shapley():
    return contributions(META, method="shapley", outputs=["bold", "bold_ois", "cbv", "cmro2"])


@pytest.mark.parametrize("players", [1, 3, 5])
def test_shapley_values_are_the_mean_over_all_orders(players):
    cells, random = "abcde"[:players], np.random.default_rng(players)
    subsets = [frozenset(c) for size in range(players + 1) for c in combinations(cells, size)]
    game = {subset: random.normal(size=4) for subset in subsets}
    expected = dict.fromkeys(cells, 0.0)
    for order in permutations(cells):
        for place, cell in enumerate(order):
            gain = game[frozenset(order[: place + 1])] - game[frozenset(order[:place])]
            expected[cell] += gain / math.factorial(players)
    for cell, value in shapley_values(game).items():
        np.testing.assert_allclose(value, expected[cell], atol=1e-12)


def test_vascular_fractions_add_up_when_something_dilates():
    effects = np.array([[3.0, 1.0, -1.0, 0.0], [-1.0, 1.0, -3.0, 0.0]])
    expected = [[1.25, 0.5, -0.25, 0], [-0.25, 0.5, -0.75, 0]]
    np.testing.assert_allclose(vascular_fractions(effects), expected, atol=1e-9)


@pytest.mark.real_data
def test_the_papers_method_gives_the_authors_table(paper):
    gaps = (paper.rows.set_index(KEYS)[CELLS] - published_shares().set_index(KEYS)).abs()
    gaps = gaps.max(axis=1, skipna=False)
    assert len(gaps) == 44 and gaps.notna().all()
    aliased = ("vazquez_inhibitory_30ms", "cmro2")
    assert gaps[aliased] == pytest.approx(22, abs=0.5)
    largest = gaps.drop(aliased).groupby("quantity").max()
    assert largest[["bold", "cbv", "cmro2"]].max() <= 3.5 and largest["hbr"] <= 6.5
    assert paper.data == "published" and set(paper.windows["over"]) == {"samples"}


@pytest.mark.real_data
def test_signed_values_add_up_to_the_whole_response(shapley):
    courses = shapley.courses
    assert courses["experiment"].nunique() == 11
    np.testing.assert_allclose(courses[CELLS].sum(axis=1), courses["response"], atol=1e-10)
    np.testing.assert_allclose(shapley.rows[CELLS].sum(axis=1), 100)
    for experiment in ("vazquez_sensory_thy1", "moon_inhibitory_20hz_5s"):
        own = courses[(courses["experiment"] == experiment) & (courses["quantity"] == "bold")]
        grid = {"experiment": experiment, "until": own["time"].max(), "step": 0.05}
        whole, drift = (simulate(META, **grid, set=s)["bold"] for s in ({}, {"pulse_count": 0}))
        np.testing.assert_allclose(own[CELLS].sum(axis=1), whole - drift, atol=2e-4)
        np.testing.assert_allclose(own["baseline"], drift, atol=2e-4)


@pytest.mark.real_data
def test_the_table_in_the_docs_is_current(paper, shapley):
    text = (Path(__file__).parents[3] / "docs" / "contributions.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `((?:vazquez|moon)\w+)`[ *]*\|(.*)\|$", text, re.MULTILINE)
    assert len(rows) == 11
    ours = [result.rows.set_index(KEYS)[CELLS] for result in (paper, shapley, shapley)]
    for experiment, cells in rows:
        quantities = zip(ours, ("bold", "bold_ois", "bold"), strict=True)
        computed = np.ravel([table.loc[experiment, quantity] for table, quantity in quantities])
        np.testing.assert_allclose(np.array(re.findall(r"\d+", cells), float), computed, atol=0.55)


def test_without_vessels_each_value_is_the_cells_own_effect():
    arguments = {"experiment": "sensory_awake", "until": 20, "step": 0.1}
    with_cells = contributions("sten2020_uhlirova", **arguments)
    effects = simulate("sten2020_uhlirova", **arguments)[["effect_NO", "effect_NPY", "effect_PGE2"]]
    np.testing.assert_allclose(with_cells.courses[["NO", "NPY", "Pyr"]], effects, atol=5e-3)
    areas = trapezoid(effects.abs(), axis=0)
    np.testing.assert_allclose(
        with_cells.rows[["NO", "NPY", "Pyr"]].iloc[0], 100 * areas / areas.sum(), atol=0.1
    )
    assert "reconstruction" in with_cells.notes[0]


def test_a_cell_with_no_effect_gets_nothing():
    silenced = {"gain_NPY": 0, "k_CMRO2_NPY": 0}
    rows = contributions("sundqvist2024", set=silenced, **SHORT).rows
    assert (rows["NPY"] == 0).all() and rows["NO"].max() > 50
    assert rows.set_index("quantity").at["cbv", "Astro"] < 0.01  # no arm; solver noise alone


def largest_move(**arguments):
    usual, fine = (contributions(**arguments, method="shapley", step=s) for s in (None, 0.025))
    return np.abs((usual.rows[usual.cells] - fine.rows[fine.cells]).to_numpy()).max()


@pytest.mark.parametrize("experiment", ["vazquez_inhibitory_30ms", "moon_sensory_20s"])
def test_halving_the_step_moves_no_share(experiment):
    assert largest_move(problem=META, experiment=experiment, until=30) <= 0.02


@pytest.mark.slow
@pytest.mark.real_data
@pytest.mark.parametrize("problem", [META, "sundqvist2024_som"])
def test_halving_the_step_moves_no_share_in_any_experiment(problem):
    assert largest_move(problem=problem) <= 0.5


@pytest.mark.parametrize(("frequency", "width"), [(20, 0.01), (4, 0.0005), (0.5, 1.9)])
def test_the_grid_integrates_a_fast_pulsed_signal(frequency, width):
    model, setup = resolve(
        "sten2020", Scenario(onset=0.37, duration=4, frequency=frequency, width=width)
    )
    times, tau = resolving_grid(model, setup, 6.01, 0.05), 0.005
    starts = 0.37 + np.arange(4 * frequency) / frequency

    def step_response(edges):
        return -np.expm1(-np.subtract.outer(times, edges).clip(0) / tau).sum(axis=1)

    area = trapezoid(step_response(starts) - step_response(starts + width), times)
    assert area == pytest.approx(len(starts) * width, rel=0.01)
    assert (times[0], times[-1]) == (0, 6.01)


def test_limiting_the_supply_matters_only_without_oxygen():
    model, setup = resolve(META, Scenario(experiment="moon_inhibitory_20hz_5s"))
    limited, times = supply_limited(model), np.linspace(0, 20, 201)
    same = [simulate_setup(m, setup, times, ["bold", "hbr"], "fast") for m in (model, limited)]
    np.testing.assert_allclose(*same, atol=1e-4)
    starved = replace(setup, values={**setup.values, "include_NO": 0})
    with pytest.raises(SimulationError):
        simulate_setup(model, starved, times, ["bold"], "fast")
    lowest = simulate_setup(limited, starved, times, ["pO2_t", "S_a", "S_c", "S_v"], "fast").min()
    assert -0.2 < lowest["pO2_t"] < 0 and lowest[["S_a", "S_c", "S_v"]].min() > -0.01
    with pytest.warns(NvcWarning, match="moon_inhibitory_20hz_5s.*no oxygen"):
        contributions(META, method="shapley", experiment="moon_inhibitory_20hz_5s", until=8)


@pytest.mark.parametrize("method", ["paper", "shapley"])
def test_no_response_has_no_shares(method):
    blocked = "vazquez_inhibitory_30ms_nos_block"
    with pytest.warns(NvcWarning, match="no response to share in bold, cbv, hbr"):
        rows = contributions(META, method=method, experiment=blocked, until=20).rows
    assert rows.set_index("quantity")["NO"].notna().to_dict() == {
        "bold": False,
        "cbv": False,
        "cmro2": True,
        "hbr": False,
    }


def test_som_cells_share_and_the_unfitted_optical_signal_has_no_shares():
    with pytest.warns(NvcWarning, match="no shares of bold where the optical"):
        result = contributions("sundqvist2024_som", experiment="lee_som_2s", until=12)
    shares = result.rows.set_index("quantity")[result.cells]
    assert shares.loc["cbv"].idxmax() == "SOM" and shares.loc["bold"].isna().all()


@pytest.mark.real_data
def test_medians_are_over_the_sets():
    arguments = {"experiment": "vazquez_sensory_vgat", "outputs": ["cbv"]}
    result = contributions(META, ensemble="published", sets=3, workers=1, **arguments)
    sets = load_ensemble(load_without_recordings(META), "published", 3).sets
    single = pd.concat(contributions(META, parameters=s, **arguments).rows for s in sets)[CELLS]
    np.testing.assert_allclose(result.by_set[CELLS], single)
    np.testing.assert_allclose(result.rows.filter(like="median_").iloc[0], single.median())
    assert result.rows.at[0, "sets"] == 3 and np.ptp(single["NO"]) > 1


@pytest.mark.real_data
@pytest.mark.parametrize("problem", [META, "sundqvist2024_som"])
def test_the_authors_vectors_are_in_the_order_of_our_parameters(problem):
    from neurovascular.data.published.matlab import read_struct
    from neurovascular.data.published.parameter_sets import problems_with_sets

    best = read_struct("BestFitsAndParamUC.mat")[problems_with_sets()[problem]]["bestTheta"]
    np.testing.assert_allclose(
        np.log10(list(load_without_recordings(problem).nominal.values())), best, atol=1e-6
    )


def test_a_set_that_fails_is_counted(tmp_path):
    study = load_without_recordings("sten2020_uhlirova")
    save_study(study, tmp_path)
    sets = pd.DataFrame([study.nominal, study.nominal | {"Vmax_NPY": 1e-12}])
    sets.to_csv(tmp_path / "ensemble.tsv", sep="\t", index=False)
    with pytest.warns(NvcWarning, match="1 of 2 pairs"):
        result = contributions(tmp_path, experiment="sensory_awake", ensemble="accepted", workers=1)
    assert result.rows.at[0, "sets"] == 1
    assert result.rows.at[0, "median_NO"] == pytest.approx(result.rows.at[0, "NO"])


def test_every_draw_of_drews_posterior_has_shares(tmp_path):
    save_study(load_without_recordings("sten2023_drew"), tmp_path)
    shutil.copy(
        catalog.problem_folder("sten2023_drew") / "posterior.tsv", tmp_path / "ensemble.tsv"
    )
    arguments = {"experiment": "sensory_10s", "until": 40, "ensemble": "accepted", "workers": 1}
    with warnings.catch_warnings():
        warnings.simplefilter("error", NvcWarning)
        result = contributions(tmp_path, sets=12, **arguments)
    assert (result.rows["sets"] == 12).all() and len(result.by_set) == 24
    np.testing.assert_allclose(result.by_set[result.cells].sum(axis=1), 100)
    assert "would close the arteriole" in result.notes[0]
    # In the first draw, NO cancels a fall of PGE2 that is nine tenths as large.
    first = result.by_set.iloc[0]
    assert first["NO"] > first["Pyr"] > 35 and first["NPY"] < 5


def test_the_arteriole_closes_only_where_the_equations_fail():
    draws = pd.read_csv(catalog.problem_folder("sten2023_drew") / "posterior.tsv", sep="\t")
    study = load_without_recordings("sten2023_drew")
    model, setup = resolve(study, Scenario("sensory_10s"), draws.iloc[0].to_dict())
    alone, times = replace(setup, values={**setup.values, "include_NO": 0}), np.arange(120) / 10
    with pytest.raises(SimulationError):
        simulate_setup(model, alone, times, ["V_a"], "fast")
    early = simulate_setup(model, alone, times[:35], ["arteriole_diameter"], "fast")
    limited = simulate_setup(supply_limited(model), alone, times, ["arteriole_diameter"], "fast")
    np.testing.assert_allclose(limited[:35], early, atol=1e-3)
    assert limited["arteriole_diameter"].min() == pytest.approx(-90, abs=0.01)


def test_a_posterior_with_a_draw_that_fails_gives_no_interval(monkeypatch):
    study = load_without_recordings("sten2020_uhlirova")
    draws = Ensemble([study.nominal, study.nominal | {"Vmax_NPY": 1e-12}], "draws", True)
    monkeypatch.setattr(shares_module, "load_ensemble", lambda *_, **__: draws)
    with pytest.warns(NvcWarning, match="no median or interval"):
        rows = contributions(
            study, experiment="sensory_awake", until=9, ensemble="x", workers=1
        ).rows
    assert rows.filter(regex="^(median|lower|upper)_").isna().all(axis=None)
    assert rows.at[0, "sets"] == 1 and rows.at[0, "NO"] > 0


def test_the_command_needs_no_recordings_for_a_stimulus_of_your_own(nvc, tmp_path, monkeypatch):
    monkeypatch.setenv("NVC_DATA_DIR", str(tmp_path))
    assert "nvc data fetch" in nvc("contributions", META).err
    out, courses = tmp_path / "shares.tsv", tmp_path / "courses.tsv"
    words = ["--experiment", "moon_inhibitory_1hz_5s", "--duration", 2, "--method", "shapley"]
    result = nvc("contributions", META, *words, "--out", out, "--courses", courses, "--json").json
    assert list(result["rows"][0]) == [*KEYS, *CELLS, *(f"median_{c}" for c in CELLS), "sets"]
    assert result["data"] is None and result["windows"][0]["until"] == pytest.approx(51.2)
    assert pd.read_csv(out, sep="\t")["NO"].tolist() == pytest.approx(
        [r["NO"] for r in result["rows"]]
    )
    assert list(pd.read_csv(courses, sep="\t")) == [*KEYS, "time", "baseline", "response", *CELLS]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("balloon_rn --duration 2", "no cell types"),
        ("sten2023 --duration 2 --method paper", "use shapley"),
        ("sundqvist2024", "no stimulus"),
        ("sundqvist2024 --duration 2 --method shapely", "Did you mean shapley"),
        ("sundqvist2024 --duration 2 --output blod --method shapley", "Did you mean bold"),
        ("sundqvist2024 --duration 2 --step 0", "step must be a positive number"),
        ("sundqvist2024 --duration 2 --until nan", "finite"),
        ("sundqvist2024 --duration 2 --ensemble published", "need a problem"),
        ("sundqvist2024 --duration 2 --method paper --courses c.tsv", "needs --method shapley"),
        (f"{META} --until 9 --sets 3", "name the ensemble"),
        (f"{META} --until 9 --experiment moon_sensory", "Did you mean moon_sensory_20s"),
        (f"{META} --until 9 --ensemble publishd", "Did you mean published"),
        ("sten2023_drew --until 9 --ensemble published", "have published sets"),
    ],
)
def test_bad_input_is_named(nvc, words, message):
    result = nvc("contributions", *words.split())
    assert result.code == 2 and message in result.err


@pytest.mark.parametrize(
    ("experiment", "output", "peak"),
    [
        ("vazquez_excitatory_2ms", "hbt_percent", 0.72),
        ("vazquez_excitatory_10ms", "hbt_percent", 2.98),
        ("vazquez_inhibitory_2ms", "hbt_percent", 4.67),
        ("vazquez_inhibitory_10ms", "hbt_percent", 10.33),
        ("vazquez_inhibitory_30ms_nos_block", "cbf", 0.00),
        ("vazquez_sensory_thy1_nos_block", "cbf", 0.69),
        ("vazquez_sensory_vgat_nos_block", "cbf", 0.41),
    ],
)
def test_the_unfitted_predictions(experiment, output, peak):
    table = simulate(META, experiment=experiment, until=54, step=0.05)
    assert table[output].max() == pytest.approx(peak, abs=0.006)


def test_a_run_stands_for_its_fit_and_passes_on_its_state(tmp_path, monkeypatch):
    study = load_without_recordings("sten2020_uhlirova")
    free = study.parameters.assign(estimate=(study.parameters.index == "gain_NO").astype(int))
    with warnings.catch_warnings(action="ignore", category=NvcWarning):
        run = fit(replace(study, parameters=free), out=tmp_path, start="nominal", workers=1)
    monkeypatch.setattr(Run, "state", ["The fit is rejected."])
    arguments = {"experiment": "sensory_awake", "until": 9}
    with pytest.warns(NvcWarning, match="rejected") as said:
        result = contributions(run, **arguments)
    assert len(said) == 1 and result.warnings == ["The fit is rejected."]
    assert "lower_NO" not in result.rows and "nvc sample" in result.notes[-1]
    fitted = contributions(study, parameters=run.parameters, **arguments).rows["NO"][0]
    assert result.rows["NO"][0] == pytest.approx(fitted, rel=1e-9)
    assert fitted != pytest.approx(contributions(study, **arguments).rows["NO"][0], rel=1e-6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::neurovascular.errors.NvcWarning")
def test_a_run_gives_credible_intervals_once_its_chains_converge(tmp_path, nvc, monkeypatch):
    options = {"data": "synthetic", "prior": "physiological", "start": "nominal", "workers": 1}
    run = fit("sten2023_drew", out=tmp_path / "run", **options)
    with pytest.raises(InputError, match="nvc sample"):
        contributions(run.study, experiment="sensory_125ms", ensemble=run.folder)
    short = sample(run, sampler="tempering", samples=100, chains=2, temperatures=1, workers=1)
    assert "lower_NO" not in contributions(run, experiment="sensory_125ms").rows
    # Converging would take minutes.
    monkeypatch.setattr("neurovascular.workflows.sample.samples._doubt", lambda *_: "")
    words = ("--experiment", "sensory_125ms", "--sets", 5, "--workers", 1)
    assert "95 % credible" in nvc("contributions", run.folder, *words).out
    result = contributions(run, experiment="sensory_125ms", sets=5, workers=2)
    assert list(result.rows["quantity"]) == ["arteriole_diameter", "venule_diameter"]
    row, shares = result.rows.iloc[0], result.by_set.query("quantity == 'arteriole_diameter'")["NO"]
    assert [row.lower_NO, row.upper_NO] == pytest.approx(np.quantile(shares, [0.025, 0.975]))
    last = short.draws[run.study.space.ids].iloc[-1].to_dict()
    alone = contributions(run.study, experiment="sensory_125ms", parameters=last)
    assert shares.iloc[-1] == pytest.approx(alone.rows["NO"][0])
    assert result.plot().axes
