"""Both engines against libRoadRunner's values, and against finite differences of those."""

import random

import numpy as np
import pytest
from other_tools import TIMES, run_in
from small_models import model_of

from neurovascular.model.equations import symbol
from neurovascular.model.evaluator import Evaluator
from neurovascular.solver.simulator import Simulator
from neurovascular.workflows.export.sbml_forms import with_values

pytestmark = pytest.mark.usefixtures("quick_amici")

STEP = 1e-3
OUTPUTS = ["A", "B", "C"]
LAWS = [
    "{k}*{S}",
    "{k}*{S}*Enz",
    "{k}*{S}/(K + {S})",
    "{k}*{S}^n/(K^n + {S}^n)",
    "{k}*tanh({S})*(1 + 0.5*sin(time))",
    "{k}*min({S}, 2*K)",
    "{k}*{S}*exp(-abs(C - K))",
]
# Each defines the input u and uses `when`. With each is the integrator that "fast" then means.
INPUTS = [
    ("u := exp(-((time - when)/1.5)^2)", "fast"),
    ("u = 0.2; at (time > when): u = K", "fast"),
    ("u := piecewise(1, time > when && time < 2*when, 0.1)", "amici"),
    ("u = 0.3; at (time >= when): A = A + K", "amici"),
    ("u = 0.3; z = 0; z' = 1 + A; at (z > 2*when): z = 0, B = B/2 + K", "amici"),
    ("z = 0; z' = 1 + A; u := piecewise(K, z > 2*when, 0.1)", "amici"),
    ("u = 0.2; j = 0; at (time > when*(j + 1) && j < 2): j = j + 1, u = K + j", "fast"),
    ("u = 0.3; cell' = 0.02*when", "fast"),
    ("u = 0.3; at (time > when): cell = 2*cell", "fast"),
    ("u = 0.3; at (time >= 0), t0=false: A = A + K; at (time > when): B = K", "amici"),
    ("u = 0.3; at (time > when): A = A + K; at (time > when): u = K", "amici"),
    ("z = 0; z' = 1 + A; u := piecewise(K, z > when, 0.1); at (z > when): B = B/2", "amici"),
    ("u := 0.1*floor(time/when)", "scipy"),
]


def random_model(seed):
    """Its Antimony text, the values of what is differentiated by, and its integrator."""
    rng = random.Random(seed)
    drive, integrator = INPUTS[seed % len(INPUTS)]
    values = {name: rng.uniform(0.2, 1) for name in ("k0", "k1", "k2", "K", "A", "Enz")}
    values |= {"n": rng.uniform(1.5, 3), "when": rng.uniform(3, 8), "cell": rng.uniform(0.5, 2)}
    amount = rng.choice(["", "substanceOnly "])
    lines = ["compartment cell", "species A in cell, B in cell, $Enz in cell"]
    lines += [f"{amount}species C in cell", "B = 2 - A", "C = 0", "-> A; u", drive]
    for index, (source, product) in enumerate([("A", "B"), ("B", "C"), ("C", rng.choice("AB"))]):
        law = rng.choice(LAWS).format(k=f"k{index}", S=source)
        lines.append(f"{source} -> {rng.choice([0.5, 0.8])} {product}; {law}")
    return "\n".join([*lines, *(f"{k} = {v}" for k, v in values.items())]), values, integrator


def by_roadrunner(folder, model, values):
    """[run, time, output]: at the values, then with each in turn raised and lowered."""
    runs = [values | {n: values[n] * (1 + side * STEP)} for n in values for side in (1, -1)]
    files = [folder / f"{number}.xml" for number in range(len(runs) + 1)]
    for file, each in zip(files, [values, *runs], strict=True):
        file.write_text(with_values(model.sbml, each))
    names = ["[A]", "[B]", "C" if 'hasOnlySubstanceUnits="true"' in model.sbml else "[C]"]
    courses = run_in("roadrunner", [[file, names] for file in files])
    return np.array([[course[name] for name in names] for course in courses]).swapaxes(1, 2)


def ours(model, values, engine):
    """Values [time, output], and derivatives by the logarithms [parameter, time, output]."""
    machine, columns, times = Simulator(model, engine), list(values), np.array(TIMES)
    constants = machine.constants(values)
    course = machine.run(constants, machine.start(constants, values, columns), times, columns)
    outputs = Evaluator(model.equations, [symbol(name) for name in OUTPUTS])
    slopes = np.zeros((len(columns), len(times), len(OUTPUTS)))
    for row, name, slope in outputs.slopes((), times, course.states, constants):
        slopes[..., row] += slope * course.sensitivities[:, :, outputs.states[name]].T
    sizes = np.array([*values.values()])[:, None, None]
    return outputs.values(times, course.states, constants).T, slopes * sizes


@pytest.mark.filterwarnings("error::neurovascular.errors.NvcWarning")  # no engine stood in
@pytest.mark.parametrize(
    "seed", [*range(5), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(5, 18))]
)
def test_values_and_gradients(tmp_path, seed):
    text, values, integrator = random_model(seed)
    model = model_of(tmp_path, text)
    assert Simulator(model, "fast").integrator == integrator
    theirs = by_roadrunner(tmp_path, model, values)
    above, below = (theirs[1::2] - theirs[0]) / STEP, (theirs[0] - theirs[2::2]) / STEP
    size = np.abs(theirs[0]).max()
    smooth = np.abs(above - below) < 0.02 * size  # not where an event moves past an output time
    assert smooth.mean() > 0.95
    for engine in ["amici", "fast"] if integrator == "fast" else ["amici"]:
        found, slopes = ours(model, values, engine)
        np.testing.assert_allclose(found, theirs[0], atol=1e-4 * size)
        np.testing.assert_allclose(slopes[smooth], (above + below)[smooth] / 2, atol=1e-2 * size)
