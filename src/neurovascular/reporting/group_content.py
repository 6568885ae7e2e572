"""What a report says about the result of `group`: its figures, methods and citations."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd

from ..plotting.groups import draw_conditions, draw_features, draw_mechanism
from ..plotting.style import save_figure
from ..workflows.group.candidates import ALL, NONE
from ..workflows.group.result import Group
from ..workflows.group.verdict import listing
from .content import PETAB, model_citation

_MOST_ROWS = 200
_METHODS = (
    "The errors: Bell and McCaffrey (2002), Survey Methodology 28, 169.",
    "The tests: Cameron, Gelbach and Miller (2008), Review of Economics and Statistics 90, 414.",
)
_FDR = "q: Benjamini and Hochberg (1995), Journal of the Royal Statistical Society B 57, 289."


def methods(result: Group) -> str:
    """A paragraph for a paper."""
    record, study = result.record, result.study
    count = len({unit["subject"] for unit in record["units"]})
    kinds = [
        f"{listing(record[key])} varied {key} subjects"
        for key in ("within", "between")
        if record[key]
    ]
    versions = ", ".join(f"{name} {version}" for name, version in record["versions"].items())
    sentences = [
        f"The responses of {count} subjects were analysed with the subject as the unit and the "
        f"formula {record['formula']}, in which {', and '.join(kinds)}.",
        "Each run was reduced to its response to a typical stimulus, by regression on splines "
        "beside drift and confounds." * bool(study.info.continuous),
        "Each term was tested on the whole curves, by a restricted wild cluster bootstrap of their "
        "mean squared t (Cameron, Gelbach and Miller 2008).",
        "The false discovery rate over regions was held at 5 % (Benjamini and Hochberg 1995)."
        * bool(result.leading_region),
        "Effects on features were estimated by generalised least squares, with bias-reduced "
        "cluster-robust errors (Bell and McCaffrey 2002).",
    ]
    if record["finished"]:
        sets = [
            f"{name} ({', '.join(own)})"
            for name, own in record["sets"].items()
            if name not in (ALL, NONE)
        ]
        prior = f"the {study.info.prior} prior" if study.info.prior else "flat priors"
        sentences += [
            f"The model {record['model']} was fitted to the population's curves under {prior}, "
            f"with {result.term} acting on {'; '.join(sets)}; on all of these; or on none.",
            "These candidates were ranked by the squared error of left-out subjects, from a "
            "linearised jackknife, and were compared by their paired differences.",
            "Intervals (95 %) combine the jackknife's variance with that which the prior leaves, "
            "and span all plausible optima.",
        ]
    sentences.append(f"The seed was {record['seed']}, and the software {versions}.")
    return " ".join(filter(None, sentences))


def facts(result: Group, vectors: Path) -> dict[str, Any]:
    """What the page of a group's result shows.

    The figures are also written into the folder `vectors`.
    """
    figures = {"conditions": draw_conditions(result), "features": draw_features(result)}
    figures |= {"effects": draw_mechanism(result)} if len(result.effects) else {}
    for name, figure in figures.items():
        for suffix in (".pdf", ".svg"):
            save_figure(figure, vectors / f"{name}{suffix}")
    regions = result.terms.query("term == @result.term")
    subjects = result.in_region(result.subjects)
    if result.leading_region:
        regions = regions.assign(verdict=regions["region"].map(result.record["verdicts"]))
    if len(subjects):
        keys = [*subjects.columns[: subjects.columns.get_loc("parameter")], "influence"]
        subjects = pd.pivot_table(subjects, "estimate", keys, "parameter", sort=False).reset_index()
    own = f"neurovascular {result.record['versions']['neurovascular']}."
    return {
        "result": result,
        "study": result.study,
        "figures": figures,
        "regions": regions,
        "subjects": subjects,
        "most_rows": _MOST_ROWS,
        "methods": methods(result),
        "files": f"the folder {vectors.name} beside this page",
        "citations": [
            *model_citation(result.study),
            own,
            PETAB,
            *_METHODS,
            *[_FDR] * bool(result.leading_region),
        ],
    }
