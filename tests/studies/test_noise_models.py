"""Each noise model gives the normal density with the correlation that it stands for."""

from dataclasses import replace

import numpy as np
import pytest
from known_posterior import SIGMA, line_study
from scipy import stats

from neurovascular import InputError
from neurovascular.stats.objective import Objective
from neurovascular.studies.noise import with_noise
from neurovascular.studies.noise_models import NOISE_MODELS

# The correlation of two errors that are `lag` s apart.
CORRELATIONS = {
    "white": lambda lag, time: 1.0 * (lag == 0),
    "correlated": lambda lag, time: 1.0 * (lag == 0),  # until a fit has made its adjustment
    "ar1": lambda lag, time: np.exp(-lag / time),
}


@pytest.mark.parametrize("name", NOISE_MODELS)
def test_the_likelihood_and_its_jacobian(name):
    study = with_noise(line_study(), name)
    table = study.parameters.copy()
    table.loc[study.correlation_times, "nominalValue"] = 2.5
    objective = Objective(replace(study, parameters=table), "amici")
    x, times = objective.nominal, study.measurements["time"].to_numpy()
    covariance = SIGMA**2 * CORRELATIONS[name](np.abs(times - times[:, None]), 2.5)
    found = objective.evaluate(x)
    density = stats.multivariate_normal(found.simulated, covariance)
    assert found.llh == pytest.approx(density.logpdf(study.measurements["measurement"]))
    values, jacobian = objective(x, True)
    costs = [
        [np.sum(objective.residuals(x + s * d) ** 2) for s in (1e-6, -1e-6)] for d in np.eye(len(x))
    ]
    assert 2 * values @ jacobian == pytest.approx(
        np.subtract(*np.transpose(costs)) / 2e-6, rel=1e-4
    )


def test_an_unknown_name_in_a_study_is_refused():
    study = line_study()
    with pytest.raises(InputError, match=r"study\.yaml.*ar2"):
        Objective(replace(study, info=replace(study.info, noise="ar2")))
