"""The models' diagrams say what their SBML says."""

from itertools import pairwise
from xml.etree import ElementTree

import pytest
from build_diagrams import LOWERS, RAISES, boxes, interactions

from neurovascular import catalog
from neurovascular.model.model import load_model

BOOKKEEPING = {"pulses_started", "pulses_ended", "switched"}


@pytest.mark.parametrize("name", catalog.model_ids())
def test_the_diagram_is_current(name):
    """If not, run scripts/build_diagrams.py."""
    model, drawn = load_model(name), {"node": {}, "edge": {}}
    for group in ElementTree.parse(catalog.diagram(name)).iterfind(".//{*}g"):
        kind, *sign = group.get("class", "other").split()
        drawn.get(kind, {})[group.get("id")] = sign
    assert drawn["node"].keys() == boxes(model).keys()
    assert drawn["edge"] == {f"{a}-{b}": [sign] for (a, b), sign in interactions(model).items()}
    inside = {each for members in boxes(model).values() for each in members}
    assert [s for s in {*model.equations.states} - inside - BOOKKEEPING if s[-2:] != "_0"] == []


def test_the_arrows_are_those_of_sten_et_al_figure_2():
    cells = ("N_Pyr", "N_NO", "N_NPY")
    expected = {
        (a, b): RAISES if a == "N_Pyr" else LOWERS for a in cells for b in cells if a != b
    } | {("NPY", "G"): LOWERS}
    for chain in (
        "N_Pyr Ca_Pyr AA PGE2 G arteriole_diameter",
        "N_NO Ca_NO NO G",
        "N_NPY Ca_NPY NPY",
    ):
        steps = ["stimulus", *chain.split()]
        expected |= dict.fromkeys(pairwise(steps), RAISES)
    assert interactions(load_model("sten2020")) == expected
