import pandas as pd
import pytest

import neurovascular
from neurovascular.data.protocols import Protocol
from neurovascular.model.stimulus import Stimulus
from neurovascular.studies.builder.conditions import build_study
from neurovascular.studies.builder.inheritance import Choices
from neurovascular.studies.folder import save_study

V0 = 0.03


@pytest.mark.filterwarnings("ignore::neurovascular.NvcWarning")
@pytest.mark.parametrize(
    ("prior", "share", "is_met"),
    [("physiological", 0.93, True), ("physiological", 0.85, False), ("flat", 0.93, False)],
)
def test_under_a_prior_a_demand_is_met_although_missing_it_is_cheaper(
    prior, share, is_met, tmp_path
):
    """BOLD is proportional to V0, and may reach only a share of its peak. 0.85 fails the test."""
    curve = neurovascular.simulate("balloon_rn", duration=8, until=15, step=1, set={"V0": V0})[1:]
    series = pd.DataFrame({"time": curve["time"], "mean": curve["bold"]})
    series = series.assign(experiment="long", observable="bold", sem=0.04 * curve["bold"].max())
    protocols = [Protocol("long", (Stimulus(0, 8),))]
    study = build_study("balloon_rn", series, protocols, Choices(estimate=["V0"]), name="capped")
    save_study(study, tmp_path / "study")
    demand = {"experiment": "long", "lesser": "bold", "greater": share * curve["bold"].max()}
    table = pd.DataFrame([demand | {"cost": "count", "weight": 0.1}])
    table.to_csv(tmp_path / "study" / "demands.tsv", sep="\t", index=False)
    options = {"start": "scratch", "starts": 2, "workers": 1, "out": tmp_path / "run"}
    run = neurovascular.fit(tmp_path / "study", prior=prior, **options)
    assert run.summary["demands_met"] == is_met
    assert (run.parameters["V0"] == pytest.approx(share * V0, rel=1e-3)) == is_met
