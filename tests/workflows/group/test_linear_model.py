"""The regression behind `group`, against SciPy's tests and under noise that it does not assume."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import neurovascular as nv
from neurovascular.workflows.group.formula import Coding, Formula
from neurovascular.workflows.group.linear_model import (
    LinearModel,
    p_value,
    sign_patterns,
    variance_ratio,
)


def model_of(text, units, values):
    design = Coding.of(Formula.parse(text, [*units][1:]), units).matrix(units).to_numpy()
    subjects = pd.factorize(units["subject"])[0]
    return LinearModel(
        design, subjects, subjects.max() + 1, variance_ratio(design, subjects, values)
    )


def mice(treated, controls):
    drugs = ["none"] * controls + ["drug"] * treated
    rows = [(f"m{at}", drug, phase) for at, drug in enumerate(drugs) for phase in ("pre", "post")]
    return pd.DataFrame(rows, columns=["subject", "drug", "phase"], dtype=object)


def assert_same(found, test):
    assert found.p[-1] == pytest.approx(test.pvalue)
    interval = test.confidence_interval()
    assert found.lower[-1] == pytest.approx(interval.low)
    assert found.upper[-1] == pytest.approx(interval.high)


def test_a_paired_design_gives_students_paired_test():
    values = np.random.default_rng(0).normal(size=(18, 3)) + np.repeat(range(9), 2)[:, None]
    found = model_of("phase", mice(9, 0), values).estimates(values, np.zeros(9, int))
    assert_same(found, stats.ttest_rel(values[1::2], values[::2]))


def test_an_interaction_gives_welchs_test_of_the_changes():
    values = np.random.default_rng(1).normal(size=(40, 3)) * np.repeat([3, 1], [16, 24])[:, None]
    found = model_of("drug*phase", mice(12, 8), values).estimates(
        values, np.repeat([0, 1], [8, 12])
    )
    changes = values[1::2] - values[::2]
    assert_same(found, stats.ttest_ind(changes[8:], changes[:8], equal_var=False))


@pytest.mark.parametrize(("treated", "controls"), [(12, 5), (4, 4), (3, 3)])
def test_the_level_holds_with_missing_cells_heavy_tails_and_unequal_groups(treated, controls):
    units = mice(treated, controls).drop(index=[1] if treated > 4 else []).reset_index(drop=True)
    rng, subjects, rejected = np.random.default_rng(2), pd.factorize(units["subject"])[0], []
    term, scale = np.arange(4) == 3, np.where(units["drug"] == "none", 2.5, 1)[:, None]
    for seed in range(300):
        values = scale * rng.standard_t(4, (len(units), 8)).cumsum(axis=1)
        values += (
            5 * rng.normal(size=(len(units), 1))[subjects] + 3 * (units[["phase"]] == "post").values
        )
        model = model_of("drug*phase", units, values)
        signs = next(sign_patterns(np.ones(model.count, bool), seed))
        scores = model.scores_without(term, values, np.repeat([0, 1], [controls, treated]))
        sizes = model.resampled(scores, term, signs, np.full((8, 8), 1 / 8)).mean(axis=1)
        rejected.append(p_value(sizes) < 0.05)
    assert np.mean(rejected) <= 0.1


def test_terms_and_columns_are_those_of_r():
    units = mice(2, 2).assign(age=np.repeat(["20", "30,5", "40", "45"], 2))
    formula = Formula.parse("bold ~ Drug * `phase` + age", ["drug", "phase", "age"])
    assert formula.terms == [("drug",), ("phase",), ("age",), ("drug", "phase")]
    assert formula.term("phase*drug") == formula.term(None) == "drug:phase"
    matrix = Coding.of(formula, units).matrix(units)
    assert matrix["drug:phase", "drug:post"].tolist() == [0, 0, 0, 0, 0, 1, 0, 1]
    assert matrix["age", "age"].iloc[2] == pytest.approx(30.5 - 33.875)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("drug*phaze", "phase"),
        ("phase + (1|subject)", "the subject is the unit"),
        ("np.log(phase)", "only function"),
        ("{open('made', 'w')}", "only function"),
        ("phase - 1", "intercept"),
        ("phase +* drug", "no formula"),
        ("", "no formula"),
    ],
)
def test_a_formula_is_never_code(text, cause):
    with pytest.raises(nv.InputError, match=cause):
        Formula.parse(text, ["drug", "phase"])
