"""The commands that fit one problem, and that add to its run."""

from argparse import Namespace

import neurovascular as nv

from ..options.base import file
from ..options.documents import ReportOptions
from ..options.models import (
    CheckOptions,
    CompareOptions,
    FitOptions,
    PredictOptions,
    ProfileOptions,
    SampleOptions,
)
from ..support.files import atomic_file
from .shared import PLOT, Given, Outcome, as_text, command, write_plot
from .verdicts import estimates, verdict


@command(
    "run the χ² test, series by series",
    CheckOptions,
    """\
nvc check sten2023_drew
nvc check sten2023_huber --parameters best""",
    PLOT,
)
def check(given: Given, args: Namespace) -> Outcome:
    result = nv.check(**given)
    write_plot(args, result)
    tables = [as_text(result.series.round(2), 8)]
    if len(missed := result.demands[result.demands["missed"] > 0]):
        columns = ["experiment", "lesser", "greater", "cost", "missed", "penalty"]
        tables.append(as_text(missed[columns]))
    return Outcome(result.summary(), "\n\n".join([*tables, verdict(result.summary())]))


@command(
    "fit a problem and write a run folder",
    FitOptions,
    """\
nvc fit sten2023_drew --out drew
nvc fit sten2023_drew --from scratch --time-limit 60 --out drew-scratch""",
    PLOT,
)
def fit(given: Given, args: Namespace) -> Outcome:
    fitted = nv.fit(**given)
    write_plot(args, fitted)
    summary = fitted.to_dict()
    starts = f"Starts: {summary['starts']}, of which {summary['failed_starts']} failed."
    return Outcome(
        summary, "\n".join([*estimates(summary), verdict(summary), starts, f"Run: {fitted.folder}"])
    )


@command(
    "add profile likelihoods to a run",
    ProfileOptions,
    """\
nvc profile drew_run --parameter viscosity_a --parameter sink_NO
nvc profile drew_run --output arteriole_diameter --at 20 --experiment sensory_30s
nvc profile drew_run --share Pyr""",
    PLOT,
)
def profile(given: Given, args: Namespace) -> Outcome:
    profiles = nv.profile(**given)
    write_plot(args, profiles)
    study, table = profiles.run.study, profiles.intervals
    shown = table[["name", "estimate", "lower", "upper", "verdict"]].copy()
    for side in ("lower", "upper"):
        ends = table[f"{side}_end"]
        shown[side] = table[side].map("{:.4g}".format).where(ends == "threshold", "(" + ends + ")")
    lines = [
        f"{100 * profiles.level:g} % confidence intervals for {study.id} (data: {study.data})",
        as_text(shown),
        *([as_text(profiles.shares, 5)] if len(profiles.shares) else []),
        *(
            f"The interval of {row.name} depends on the bounds of {row.limited_by}."
            for row in table.itertuples()
            if row.limited_by
        ),
        *(
            f"{', '.join(group)} can change together without changing the fit."
            if len(group) > 1
            else f"{group[0]} has no effect on what was measured."
            for group in profiles.flat_groups
        ),
        f"Written to {profiles.folder}.",
    ]
    return Outcome(profiles.summary(), "\n".join(lines))


@command(
    "add posterior samples to a run",
    SampleOptions,
    "nvc sample drew_run --time-limit 600 --arviz posterior.nc",
    PLOT | {"arviz": file("F.nc", "also write the draws as netCDF for ArviZ")},
)
def sample(given: Given, args: Namespace) -> Outcome:
    from ..workflows.sample.samples import import_arviz

    if args.arviz:
        import_arviz()  # better to fail before the sampling than after it
    samples = nv.sample(**given)
    if args.arviz and len(samples.draws):
        with atomic_file(args.arviz) as partial:
            samples.to_arviz().to_netcdf(str(partial))
    write_plot(args, samples)
    study = samples.run.study
    shown = samples.summary.drop(columns=["prior_lower", "prior_upper"])
    verdict = "have converged" if samples.converged else "have NOT converged"
    lines = [
        f"{100 * samples.level:g} % credible intervals for {study.id} (data: {study.data})",
        as_text(shown.round({"ess_bulk": 0, "ess_tail": 0, "width_ratio": 2})),
        "width_ratio is the interval's width over the prior's: near 1, the data taught nothing.",
        f"After {samples.samples} steps each with {samples.sampler}, the chains {verdict}.",
        f"They started from {samples.optima} of the optima; {samples.restarts} had to start again.",
        f"{samples.failures} proposals could not be simulated and {samples.divergences} diverged; "
        "they were rejected.",
    ]
    if samples.spread_error > 0:
        spread = f"{samples.spread:.2f} ± {samples.spread_error:.2f}"
        lines.append(f"The spread is {spread}; it is 1 for exact draws.")
    return Outcome(samples.to_dict(), "\n".join([*lines, f"Written to {samples.folder}."]))


@command(
    "add prediction bands to a run",
    PredictOptions,
    """\
nvc predict drew_run --plot bands.png
nvc predict drew_run --output cbf --duration 5 --until 30 --name five_seconds""",
    PLOT,
)
def predict(given: Given, args: Namespace) -> Outcome:
    prediction = nv.predict(**given)
    write_plot(args, prediction)
    outputs = ", ".join(prediction.units)
    lines = [
        f"Bands for {outputs} of {prediction.problem} (data: {prediction.data})",
        *(f"  {band}_lower to {band}_upper: {label}" for band, label in prediction.labels.items()),
        *["  There is no band."] * (not prediction.labels),
        *["The curves have converged."] * bool(prediction.converged),
        *([prediction.against["verdict"]] if prediction.against else []),
        f"Written to {prediction.folder / 'bands.tsv'}.",
    ]
    return Outcome(prediction.summary(), "\n".join(lines))


@command(
    "write a run or a group result as one HTML page",
    ReportOptions,
    "nvc report run",
)
def report(given: Given, args: Namespace) -> Outcome:
    path = nv.report(**given)
    return Outcome({"report": path}, f"Open {path}")


@command(
    "fit several models to the same series and rank them",
    CompareOptions,
    """\
nvc compare sten2023_shmuel --models balloon_rn balloon_two_input \\
    --experiment positive --observable bold --out shmuel""",
)
def compare(given: Given, args: Namespace) -> Outcome:
    comparison = nv.compare(**given)
    summary, ranking = comparison.summary(), comparison.ranking
    shown = ranking[["model", "parameters"]].copy()
    for name in ("chi2", "aicc", "bic", *(["held_out_chi2"] if comparison.held_out else [])):
        ranks = ranking["rank_" + name.removesuffix("_chi2")]
        cells = ranking[name].map("{:.2f}".format) + ranks.map(" ({:.0f})".format)
        shown[name] = cells.where(ranks.notna(), "-")
    if ranking["log_evidence"].notna().any():
        cells = (-ranking["log_evidence"]).map("{:.2f}".format)
        cells += ranking["rank_evidence"].map(" ({:.0f})".format)
        shown["-log_evidence"] = cells.where(ranking["log_evidence"].notna(), "-")
    behind = ranking["difference"].map("{:.1f}".format)
    shown["behind"] = behind + ranking["difference_se"].map(" ± {:.1f}".format)
    shown["tied"] = ranking["tied"].map({True: "yes", False: "no"})
    shown.loc[0, ["behind", "tied"]] = "-"
    lines = [
        comparison.verdict,
        f"{comparison.problem} (data: {comparison.data}), {ranking['points'].iloc[0]} fitted "
        "points. Lower is better; ranks are in brackets.",
        as_text(shown),
        f"In the order of: {comparison.ranked_by}. `behind` is in −2 log units, ± its error.",
        f"Held out: {comparison.held_out or 'nothing'}.",
        f"Figure: {summary['figure']}",
    ]
    return Outcome(summary, "\n".join(lines))
