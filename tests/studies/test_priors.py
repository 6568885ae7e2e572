"""The physiological prior, and the prior that a run has learned."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kstest, multivariate_normal
from simulated_runs import design, recorded

import neurovascular as nv
from neurovascular import catalog
from neurovascular.errors import InputError, NvcWarning
from neurovascular.model.model import load_model
from neurovascular.stats.curvature import flat_groups
from neurovascular.stats.objective import Objective
from neurovascular.stats.prior_draws import draw_from_prior
from neurovascular.studies.folder import load_study, load_without_recordings, read_study, save_study
from neurovascular.studies.priors import prior_table, quantities, with_prior

BLOCKS = [(12 + 41 * k, 4 + 5 * (k % 4)) for k in range(7)]
TIMES = np.arange(0, 300, 2.0)


def physiological(problem):
    return with_prior(load_without_recordings(problem), "physiological")


@pytest.mark.parametrize("name", catalog.model_ids())
def test_every_parameter_that_a_model_fits_has_one_range_with_a_reason(name):
    model = load_model(name)
    entries = [quantity.entry for quantity in quantities(model)]
    constants = [entry.constant for entry in entries]
    assert len(constants) == len(set(constants))
    assert set(model.info.bounds) <= set(constants)
    assert all(entry.reason and entry.range[0] < entry.range[1] for entry in entries)


@pytest.mark.parametrize("problem", ["sten2023_huber", "sten2020_uhlirova", "sundqvist2024_som"])
def test_quantities_and_parameters_give_each_other(problem):
    study = physiological(problem)
    objective, rng = Objective(study), np.random.default_rng(0)
    for _ in range(5):
        values = objective.linear(draw_from_prior(objective, rng))
        again = study.coordinates.quantities_at(values)
        assert again == pytest.approx({name: values[name] for name in again}, rel=1e-9)


def test_the_published_set_gives_the_same_curves_without_the_flat_scales():
    flat = load_without_recordings("sten2023_drew")
    study = with_prior(flat, "physiological")
    assert len(flat.space.ids) - len(study.space.ids) == 3
    assert study.nominal["activity_time_NPY"] == pytest.approx(1 / flat.nominal["sink_N_NPY"])
    curves = [(o := Objective(each)).evaluate(o.nominal).simulated for each in (flat, study)]
    assert curves[1] == pytest.approx(curves[0], abs=1e-3)


def test_a_scale_stays_where_nothing_absorbs_it():
    flat = load_without_recordings("sten2023_drew")
    table = flat.parameters.copy()
    table.loc[["gain_NO", "sink_N_Pyr"], "estimate"] = 0
    study = with_prior(replace(flat, parameters=table), "physiological")
    assert {"flux_NO", "flux_NPY", "strength_NO"} & set(study.space.ids) == {"flux_NO"}
    objective = Objective(study)
    values = objective.linear(draw_from_prior(objective, np.random.default_rng(0)))
    assert values["sink_N_Pyr"] == flat.nominal["sink_N_Pyr"]
    assert values["k_stim_Pyr"] == pytest.approx(values["activity_Pyr"] * values["sink_N_Pyr"])


def test_jacobian_through_the_quantities():
    objective = Objective(physiological("sten2023_drew"))
    rng = np.random.default_rng(1)
    x = prior_table(objective.study)["centre"].to_numpy() + 0.1 * rng.normal(size=34)
    blocks = objective.blocks(x, with_jacobian=True)
    for move in 1e-3 * rng.normal(size=(3, 34)):
        ahead, behind = objective.blocks(x + move), objective.blocks(x - move)
        for name in ("data", "priors"):
            change = (getattr(ahead, name).values - getattr(behind, name).values) / 2
            error = getattr(blocks, name).jacobian @ move - change
            assert np.linalg.norm(error) < 2e-3 * np.linalg.norm(change)


def test_draws_follow_the_prior_that_the_cost_has():
    objective = Objective(physiological("sten2023_drew"))
    rng = np.random.default_rng(2)
    z = [objective.prior_residuals(draw_from_prior(objective, rng)).values for _ in range(60)]
    assert kstest(np.ravel(z), "norm").pvalue > 0.01


def test_saving_and_going_back_to_flat(tmp_path):
    flat = load_without_recordings("sten2023_shmuel")
    study = with_prior(flat, "physiological")
    save_study(study, tmp_path)
    again = load_study(tmp_path)  # petab's linter accepts it
    x = prior_table(study)["centre"].reindex(study.space.ids).fillna(0.5).to_numpy()
    assert Objective(again).linear(x) == pytest.approx(Objective(study).linear(x))
    back = with_prior(again, "flat")
    assert back.nominal == pytest.approx(flat.nominal)
    assert list(back.parameters) == list(flat.parameters)


def test_values_that_disagree_or_that_the_prior_excludes_are_refused():
    study = physiological("sten2023_drew")
    assert study.parameter_set({"lifetime_NO": 0.5})["sink_NO"] == pytest.approx(2)
    assert study.parameter_set({"sink_NO": 4})["lifetime_NO"] == pytest.approx(0.25)
    with pytest.raises(InputError, match=r"lifetime_NO is given as 0\.5"):
        study.parameter_set({"lifetime_NO": 0.5, "sink_NO": 4})
    with pytest.raises(InputError, match=r"reserve_a -0\.5"):
        study.parameter_set({"stiffness_a": 0.5})
    with pytest.raises(InputError, match="set sink_NO instead"):
        nv.simulate(study, experiment="sensory_10s", until=1, step=1, set={"lifetime_NO": 1})
    with pytest.raises(InputError, match="physiological"):
        with_prior(study, "physiologic")


def test_a_prior_does_not_hide_a_flat_direction():
    study = design(TIMES, BLOCKS, estimate=("V0", "tau"))
    table = study.parameters.copy()
    table.loc["g"] = table.loc["V0"]
    observables = study.observables.assign(observableFormula="g*bold")
    study = with_prior(replace(study, parameters=table, observables=observables), "physiological")
    objective = Objective(study)
    assert flat_groups(objective, objective.nominal) == [["V0", "g"]]


def test_a_flat_fit_outside_physiology_names_the_option():
    result = nv.check(recorded(design(TIMES, BLOCKS), 0), parameters={"tau": 9.0})
    assert "tau = 9 s (0.36 to 2.7). A fit with --prior physiological" in result.warnings[-1]


def test_what_one_run_learned_is_the_joint_prior_of_the_next(tmp_path):
    one, two = (recorded(design(TIMES, BLOCKS), seed) for seed in (1, 2))
    run = nv.fit(one, prior="physiological", out=tmp_path / "one")
    with pytest.raises(InputError, match="count them twice"):
        with_prior(one, run)
    with pytest.warns(NvcWarning, match="no converged samples"):
        second = nv.fit(two, prior=run.folder, out=tmp_path / "two")
    assert second.summary["prior"] == str(run.folder)
    objective = Objective(read_study(second.folder / "problem" / "problem.yaml"))
    learned = json.loads((run.folder / "learned.json").read_text())
    normal = multivariate_normal(learned["mean"][:4], np.array(learned["covariance"])[:4, :4])
    x = objective.nominal
    expected = -2 * (normal.logpdf(x[:4]) - normal.logpdf(normal.mean))
    assert np.sum(objective.prior_residuals(x).values ** 2) == pytest.approx(expected, rel=1e-6)
    # Two runs together know more than one: the precisions add.
    later = json.loads((second.folder / "learned.json").read_text())
    assert (np.diag(later["covariance"]) < np.diag(learned["covariance"]))[:4].all()


def test_show_gives_the_ranges_and_draws_what_they_predict(nvc, tmp_path):
    shown = nvc("show", "balloon_rn", "--plot", tmp_path / "prior.png")
    assert "tau: 0.36 to 2.66 s, transit time at rest" in shown.out
    assert (tmp_path / "prior.png").stat().st_size > 10_000
    ranges = nv.show("sten2023_drew")["prior"].set_index("quantity")
    assert ranges.loc["lifetime_NO", ["low", "high"]].tolist() == pytest.approx([0.05, 5])
