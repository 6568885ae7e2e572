"""Draw the picture of the meta-analysis' pyramidal shares in docs/priors.md, and print its points.

    python scripts/share_picture.py RUN...

Each run is a fit of `sundqvist2024_meta`. Its starts that pass the χ² test are drawn, and the
curve of `nvc profile RUN --share Pyr` if it has one.
"""

import sys
from contextlib import suppress
from pathlib import Path

import pandas as pd

import neurovascular as nv
from neurovascular.plotting.panels import Plate
from neurovascular.plotting.style import BLACK, BLUE, GREY, VERMILION, styled
from neurovascular.stats.objective import Objective, chi2_cutoff
from neurovascular.workflows.profile.intervals import read_profiles
from neurovascular.workflows.profile.share import Share

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "pyramidal-shares.png"


def ends_of_starts(runs: list[nv.Run], objective: Objective, share: Share) -> pd.DataFrame:
    cutoff, rows = chi2_cutoff(objective.degrees_of_freedom), []
    for run in runs:
        for start in run.starts[run.starts["chi2"] <= cutoff].to_dict("records"):
            x = objective.scaled(start)
            with suppress(nv.SimulationError):  # most were searched at loose tolerances
                rows.append((run.folder.name, share.value(x), objective.evaluate(x).chi2))
    return pd.DataFrame(rows, columns=["run", "share", "chi2"]).query("chi2 <= @cutoff")


@styled()
def draw(runs: list[nv.Run]) -> None:
    objective = Objective(runs[0].study)
    share = Share.of(objective, "Pyr", None, objective.study.nominal)
    ends = ends_of_starts(runs, objective, share)
    print(ends.sort_values("chi2").to_string())
    plate = Plate("shares", "Fits of the meta-analysis", panel_size=(6, 3.6))
    panel = plate.panel("", x="Pyramidal cells' mean share of BOLD (%)", y="χ²", letter="")
    panel.points(ends["share"], ends["chi2"], None, "end of a start", GREY)
    for profiles in filter(None, map(read_profiles, runs)):
        print(curve := profiles.shares)
        panel.line(curve["share"], curve["chi2"], "profile", BLUE, marker="o", markersize=4)
        own = curve[~curve["converged"]]
        panel.points(
            own["share"], own["chi2"], None, "not converged", BLUE, markersize=8, mfc="none"
        )
    published = [share.value(objective.nominal)], [objective.evaluate(objective.nominal).chi2]
    panel.points(*published, None, "published", VERMILION, fmt="D", markersize=5)
    for chi2, label, dashes in (
        (chi2_cutoff(objective.degrees_of_freedom), "χ² test", "--"),
        (ends["chi2"].min() + chi2_cutoff(len(objective.ids)), "accepted beside the best", ":"),
    ):
        print(label, chi2)
        panel.axes.axhline(chi2, color=BLACK, lw=0.7, ls=dashes, label=label)
    panel.axes.set_xlim(left=0)
    nv.save_figure(plate.figure(), PICTURE)


if __name__ == "__main__":
    draw([nv.open_run(folder) for folder in sys.argv[1:]])
