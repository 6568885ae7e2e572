"""Fit: from a recording and its events to a study, a fit with its bands, and a comparison."""

from __future__ import annotations

from functools import cache
from typing import Any

import neurovascular as nv

from ...options.models import FitOptions, Fitting
from ...support.files import to_json_types
from .. import views
from ..calls import Call, Made, repeat
from ..forms import Field, FieldError, by_name, fields_of, without
from ..task import Task
from ..views import View
from . import examples, following
from . import study as studies
from .file_table import FileTable

TITLE = "Fit"
_BAND_SECONDS = 120
_SAMPLING_SECONDS = 1800
_OF_STUDY = ("data", "noise", "prior")
_STATISTICS = {
    "r2": "R²",
    "canonical_r2": "R² of the canonical response",
    "validation_r2": "R² when held out",
    "chi2": "χ²",
    "points": "Points",
}
_RANKING = {
    "model": "model",
    "difference": "behind the first",
    "difference_se": "its error",
    "parameters": "parameters",
    "r2": "R²",
    "validation_r2": "R² when held out",
    "llh": "log-likelihood",
    "held_out_llh": "the same when held out",
    "log_evidence": "log evidence",
    "aicc": "AICc",
    "bic": "BIC",
}
_BANDS = {
    "credible": "95 % credible",
    "envelope": "Envelope, as in the papers",
    "none": "None",
}
_CRITERIA = {"held_out": "held-out data", "evidence": "evidence", "bic": "BIC"}


@cache
def fields() -> dict[str, Field]:
    own = without(fields_of(FitOptions), "noise prior") | by_name(
        Field("bands", "Bands", "choice", options=_BANDS, default="credible"),
        Field("models", "Models to compare", "choices", options=studies.models()),
        Field("in_turn", "Also predict each run from the others", "switch"),
    )
    return without(studies.fields() | following.FIELDS, "atlas factor subjects power") | own


def _answer(summary: dict[str, Any], model: str) -> str:
    text = f"{model} explains {100 * summary['r2']:.0f} % of the variance"
    if (held_out := to_json_types(summary["validation_r2"])) is not None:
        text += f", and {100 * held_out:.0f} % in the held-out data"
    if summary["passed"] is not None:
        text += f". It {'passes' if summary['passed'] else 'fails'} the test of fit"
    return f"{text}."


def _offers(run: Any, folder: str) -> list[View]:
    offers = [following.offer("Plan the next experiment", "design", folder)]
    if any(name.startswith("include_") for name in nv.show(folder, model=True)["parameters"]["id"]):
        offers.append(following.offer("Share it among the cells", "shares", folder))
    if run.problem.info.continuous:
        offers.append(following.offer("Estimate the neural input", "neural", folder))
    return offers


def _estimates(run: Any) -> View:
    """Under a prior they are its quantities, and otherwise the model's own parameters."""
    study = nv.show(run.folder)
    constants = nv.show(run.folder, model=True)["parameters"]
    about = {row.id: (row.unit, row.name) for row in constants.itertuples()}
    own = study["prior"].query("quantity != parameter")
    about |= {row.quantity: (row.unit, row.meaning) for row in own.itertuples()}
    for output in study["outputs"].itertuples():
        about[f"noise_{output.id}"] = output.unit, f"deviation of the noise in {output.id}"
        about[f"noise_time_{output.id}"] = "s", f"correlation time of the noise in {output.id}"
    names = (table := run.intervals)["parameter"]
    frame = names.to_frame().assign(
        value=table["estimate"],
        **{"95 % from": table["lower"], "to": table["upper"]},
        determined=table["determined"].map({True: "yes", False: "no"}),
        unit=[about.get(name, ("", ""))[0] for name in names],
        meaning=[about.get(name, ("", ""))[1] for name in names],
    )
    return views.table("Estimates", frame)


def fit(task: Task) -> View:
    study, new = studies.new_study(task)
    folder = Made(f"runs/{task.name}")
    fitting = Call("fit", study, **task.form.of(FitOptions, _OF_STUDY), out=folder)
    task.announce("preparing the fit")
    run = fitting.run()
    summary = run.to_dict()
    numbers = {label: summary[key] for key, label in _STATISTICS.items()}
    if summary["passed"] is None:
        del numbers["χ²"]  # estimated noise makes it whatever the test wants
    else:
        numbers["χ² test"] = "passes" if summary["passed"] else "fails"
        numbers["Its cut-off"] = summary["cutoff"]
    view = {
        "answer": _answer(summary, task.form["like"]),
        "statistics": views.statistics(numbers),
        "warnings": list(summary["warnings"]),
        "notes": summary["notes"],
        "pictures": [views.saved_figure(run.plot(), f"{folder}/fit.png", "The fit")],
        "tables": [_estimates(run)],
        "downloads": [
            views.link("Download the study", study, "archives"),
            views.link("Download the run", folder, "archives"),
        ],
        "repeat": repeat(new, fitting),
    }
    task.publish(view)
    calls, bands = [new, fitting], task.form["bands"]
    try:
        if bands == "credible":
            calls.append(sampling := Call("sample", folder, time_limit=_SAMPLING_SECONDS))
            figure = (samples := sampling.run()).plot()
            view["go_on"] = None if samples.converged else "Sample for longer"
            alt = "The prior and the posterior"
            view["pictures"].append(views.saved_figure(figure, f"{folder}/posterior.png", alt))
        if bands != "none":
            task.announce("finding the bands")
            kind = {"envelope": True, "time_limit": _BAND_SECONDS} if bands == "envelope" else {}
            calls.append(predicting := Call("predict", folder, **kind))
            figure = (prediction := predicting.run()).plot()
            if bands == "envelope" and not prediction.finished:
                view["go_on"] = "Search for longer"
            banded = views.saved_figure(figure, f"{folder}/bands.png", "The fit's bands")
            view["pictures"].insert(1, banded)
    except (nv.InputError, nv.SimulationError) as error:
        view["warnings"].append(f"There are no bands: {error}")
        calls.pop()
    task.announce("writing the report")
    page = (report := Call("report", folder, bands=False)).run()
    view["downloads"][:0] = studies.report_links(page, task.name)
    return view | {"next": _offers(run, folder), "repeat": repeat(*calls, report)}


def compare(task: Task) -> View:
    form = task.form
    if len(models := form["models"] or ()) < 2:
        raise FieldError("models", "Tick at least two models.")
    for name in form.given(("estimate", "fix", "echo_time", "field_strength")):
        raise FieldError(name, "This would hold for one of the models only. Empty it to compare.")
    if any(":" in word for word in form["hold_out"] or ()):
        raise FieldError("hold_out", "A comparison holds out whole runs, not a span.")
    study, new = studies.new_study(task)
    experiments = nv.show(study)["experiments"]
    held = list(experiments.query("fit == '' and validation != ''")["id"])
    folder = Made(f"comparisons/{task.name}")
    hold_out = None if form["in_turn"] else held
    options = form.of(Fitting, _OF_STUDY) | {"hold_out": hold_out, "out": folder}
    comparing = Call("compare", study, models=models, **options)
    comparison = comparing.run()
    ranking = comparison.ranking.dropna(axis="columns", how="all")
    table = ranking[[name for name in _RANKING if name in ranking]].rename(columns=_RANKING)
    headline = {
        "By": _CRITERIA[comparison.ranked_by],
        "Held out": comparison.held_out or "nothing",
    }
    return {
        "answer": comparison.verdict,
        "next": [following.offer("Plan the next experiment", "design", folder)],
        "statistics": views.statistics(headline),
        "warnings": comparison.notes,
        "pictures": [views.picture(comparison.summary()["figure"], "The models' fits")],
        "tables": [views.table("Ranking, best first", table)],
        "downloads": [
            views.link("Download the study", study, "archives"),
            views.link("Download the comparison", folder, "archives"),
        ],
        "repeat": repeat(new, comparing),
    }


ANSWERS = studies.ANSWERS | {
    "table": lambda task: FileTable(task.form, with_factors=False).view(),
    "understand": lambda task: studies.understood(studies.keywords(task.form)),
    "example": examples.runs,
}
JOBS = {
    "fit": fit,
    "compare": compare,
    "design": following.design,
    "shares": following.shares,
    "neural": following.neural,
}
SUBJECT = {
    "fit": ("like", "data"),
    "compare": ("models", "data"),
    "design": ("of",),
    "shares": ("of",),
    "neural": ("of", "data"),
}
