"""`report`: a run, or the result of `group`, as one HTML page that needs nothing beside it."""

from __future__ import annotations

import base64
import io
import math
import os
import warnings
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from ..errors import InputError, NvcWarning, SimulationError
from ..options.base import takes
from ..options.documents import ReportOptions
from ..plotting import diagnostics
from ..plotting.fits import draw_fit
from ..plotting.intervals import draw_prediction, draw_profiles
from ..plotting.posterior import draw_predictive_check, draw_samples
from ..plotting.style import styled
from ..support.files import write_text
from ..support.progress import log
from ..workflows.check import check
from ..workflows.group.result import Group, open_group
from ..workflows.new.account import describe
from ..workflows.predict.prediction import OWN_EXPERIMENTS, Prediction, predict, read_predictions
from ..workflows.profile.intervals import read_profiles
from ..workflows.runs.run import Run, as_run
from ..workflows.runs.settings import RACING
from ..workflows.sample.samples import Samples, read_samples
from . import content, group_content

PAGE = "report.html"
_BAND_SECONDS = 120.0
_MOST_SAMPLED = 12  # parameters, for which that is enough
_DOTS_PER_INCH = 130
_CSS_PIXELS_PER_INCH = 105  # a little above 96, so that a figure's text matches the page's


@takes(ReportOptions)
def report(options: ReportOptions) -> Path:
    """Write the run as one self-contained page, by default its `report.html`; returns the path.

    Profiles, samples and predictions are shown if the run has them. If it has no bands for its
    own experiments, `predict` is run first for at most two minutes, unless `bands` is false or the
    model is too large to be sampled in that time.

    For a result of `group`, its figures are also written as PDF and SVG, into a folder beside the
    page that is named after it: `report_figures`.

    >>> report("drew")
    """
    run = options.run
    is_group = not isinstance(run, Run) and Group.record_in(Path(run)).is_file()
    result = open_group(run) if is_group else as_run(run)  # type: ignore[arg-type]
    path = result.folder / PAGE if options.out is None else Path(options.out)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the name of a report must end in .html.")
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "image": _image}
    if isinstance(result, Group):
        name, facts = "group", group_content.facts(result, path.with_name(f"{path.stem}_figures"))
    else:
        name, facts = "report", _facts(result, options.bands)
    write_text(path, environment.get_template(f"{name}.html.jinja").render(facts))
    return path


def _number(value: float | None, form: str = ".4g", missing: str = "–") -> str:
    return missing if value is None or math.isnan(value) else format(value, form).replace("-", "−")


def _image(figure: Figure) -> dict[str, Any]:
    """As PNG: unlike SVG it can hold no script, and its size does not grow with the data."""
    buffer = io.BytesIO()
    with styled():
        figure.savefig(buffer, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return {
        "source": "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode(),
        "width": round(figure.get_figwidth() * _CSS_PIXELS_PER_INCH),
    }


def _own_bands(run: Run, samples: Samples | None, notes: list[str]) -> Prediction | None:
    equations = run.study.model.equations
    if {*run.study.series()["observable"]}.isdisjoint([*equations.states, *equations.rules]):
        notes.append("There are no bands, as no observable is a plain quantity of the model.")
        return None
    if samples is None and len(run.study.space.ids) > _MOST_SAMPLED:
        notes.append("There are no bands yet, as sampling takes long; `nvc predict` adds them.")
        return None
    if not os.access(run.folder, os.W_OK):
        notes.append("There are no bands, as the run's folder cannot be written to.")
        return None
    log.info("The run has no bands yet, so `predict` runs first.")
    try:
        with warnings.catch_warnings(action="ignore", category=NvcWarning):  # they go on the page
            return predict(run, time_limit=_BAND_SECONDS, workers=1)
    except (InputError, SimulationError, OSError) as error:
        notes.append(f"There are no bands: {error}")
        return None


def _fit_figure(run: Run, own: Prediction | None, notes: list[str]) -> Figure:
    """With the credible band where there is one, and otherwise the envelope."""
    labels = own.labels if own else {}
    kind = next((name for name in ("credible", "envelope") if name in labels), None)
    if own is None or kind is None:
        return draw_fit(run.study, run.parameters)
    notes.append("The band shows the uncertainty of the model's output, without measurement noise.")
    bands = own.bands.rename(columns={f"{kind}_lower": "lower", f"{kind}_upper": "upper"})
    return draw_fit(run.study, run.parameters, bands, labels[kind])


def _facts(run: Run, with_bands: bool) -> dict[str, Any]:
    study, summary = run.study, run.summary
    result = check(study, parameters=run.parameters)
    profiles, samples, predictions = read_profiles(run), read_samples(run), read_predictions(run)
    fit_notes: list[str] = []
    own = next((each for each in predictions if each.name == OWN_EXPERIMENTS), None)
    others = [each for each in predictions if each is not own]
    if own is None and with_bands:
        own = _own_bands(run, samples, fit_notes)
    elif own is not None and samples is not None and own.converged is None:
        fit_notes.append("The bands are older than the samples; run `nvc predict` again.")
    notes = list(dict.fromkeys([*summary["notes"], *result.notes, *result.warnings, *run.state]))
    fit_notes += [note for note in own.notes if note not in notes] if own else []
    if not math.isclose(result.chi2, summary["chi2"], rel_tol=1e-4, abs_tol=0.01):
        notes.append(
            f"The fit recorded χ² = {summary['chi2']:.2f}, but its files now give "
            f"{result.chi2:.2f}. The run folder or the software has changed since."
        )
    names, estimates = content.experiment_names(study), content.estimates(run)
    source, edits = content.data_source(study)
    return {
        "run": run,
        "study": study,
        "result": result,
        "notes": notes,
        "source": source,
        "edits": edits,
        "names": names,
        "noise_is_estimated": result.passed is None,
        "tests_by_series": result.passed is not None and study.adjustment is None,
        "understood": describe(study.info.understood) if study.info.understood else [],
        "inputs": study.info.understood.get("inputs", {}),
        "derived": content.derived(run),
        "series": content.series_tests(result),
        "experiments": content.experiments(study),
        "estimates": estimates,
        "fixed": study.parameters.query("estimate == 0")["nominalValue"],
        "near_best": int((run.starts["cost"] <= run.starts["cost"].iloc[0] + 1).sum()),
        "fit_figure": _fit_figure(run, own, fit_notes),
        "fit_notes": fit_notes,
        "residual_figure": diagnostics.draw_residuals(result.residuals, names),
        "waterfall": diagnostics.draw_waterfall(run.starts),
        "parameter_figure": diagnostics.draw_parameters(estimates),
        "profiles": profiles,
        "profile_figure": profiles and draw_profiles(profiles),
        "samples": samples,
        "sample_figure": samples and draw_samples(samples),
        "predictive_figure": draw_predictive_check(samples.predictive_check(), study)
        if samples and len(samples.draws)
        else None,
        "predictions": [(each, draw_prediction(each, study)) for each in others],
        "citations": content.citations(
            run,
            getattr(samples, "sampler", "") == "tempering" or run.settings["optimizer"] != RACING,
        ),
    }
