"""A saved transfer function: browsing its runs, and predicting another recording with one."""

from __future__ import annotations

from typing import Any

import neurovascular as nv

from ...support.files import to_json_types
from .. import views
from ..calls import Call, repeat
from ..forms import Field, by_name
from ..task import Task
from ..views import View
from . import reading

FIELDS = by_name(
    Field("kernel", "Result", "file"),
    Field("rank", "Run", "choice"),
    Field("raw", "Raw signals", "switch"),
    Field("show_start", "Starting kernel", "switch"),
    Field("other_source", "Other input", "file"),
    reading.part_field("other_source", "Other input's column or data set"),
    Field("other_target", "Other output, to score the prediction", "file"),
    reading.part_field("other_target", "Other output's column or data set"),
)
_NO_RESULT = "Estimate or reopen a transfer function first."


def _numbers(run: Any) -> dict[str, float]:
    names = {"RSS": "rss", "r": "r", "R²": "r2", "Time to peak (s)": "time_to_peak", "Gain": "gain"}
    return {label: getattr(run, name) for label, name in names.items()}


def _kernel_chart(result: Any, rank: int, with_start: bool) -> View:
    table = result.kernel(rank)
    lines = [views.line("kernel", table["lag"], table["kernel"])]
    if "lower" in table:
        for side in ("lower", "upper"):
            limit = views.line(f"{side} 95 % limit", table["lag"], table[side], "thin")
            lines.append(limit | {"colour": 0})
    if "model" in table:
        lines.append(views.line("the model's", table["lag"], table["model"], "dashed"))
    if with_start and result.start is not None:
        lines.append(views.line("start", table["lag"], result.start.values, "dotted"))
    return views.chart("Kernel (output per input)", lines, "Lag (s)")


def _signal_charts(result: Any, rank: int, raw: bool = False) -> tuple[View, View]:
    fitted, pair, source, target = result.fitted(rank), result.pair, result.source, result.target
    given = [views.line("treated", pair.grid, pair.x)]
    made = [
        views.line("recorded", fitted["time"], fitted["output"], "thin") | {"colour": -1},
        views.line("predicted", fitted["time"], fitted["prediction"]) | {"colour": 1},
    ]
    if not result.settings["iliski"]:
        made.append(views.line("baseline", fitted["time"], fitted["baseline"], "dashed"))
    if raw:
        given.insert(0, views.line("raw", source.time, source.value, "faint"))
        made.insert(0, views.line("raw", target.time, target.value, "faint"))
    unit = "(unit of its file)"
    return views.chart(f"Input {unit}", given), views.chart(f"Output {unit}", made)


def browse(task: Task) -> View:
    import pandas as pd

    form = task.form
    result = nv.open_tf(form.required("kernel", _NO_RESULT))
    run = result.run(form["rank"] or 1)
    rank, count = result.runs.index(run) + 1, len(result.runs)
    numbers, warnings = _numbers(run), [f"This kernel is flagged: {flag}." for flag in run.flags]
    tables = [views.table("All runs, best first", result.ranking(), folded=count > 10)]
    if (check := result.cross_validation) and rank == 1:
        numbers["r when held out"] = check.r
        if check.overfitted:
            warnings.append(
                f"The kernel is overfitted: its mean squared error is {check.held_out_mse:.3g} "
                f"on held-out samples, and {check.fitted_mse:.3g} on fitted ones."
            )
    if result.bands:
        rows = [(name, *limits) for name, limits in result.bands.intervals.items()]
        intervals = pd.DataFrame(rows, columns=["quantity", "lower", "upper"])
        tables.append(views.table("95 % intervals of the best run", intervals))
    source, target = _signal_charts(result, rank, bool(form["raw"]))
    text = result.kernel(rank).to_csv(sep="\t", index=False, lineterminator="\n")
    return {
        "answer": f"The kernel peaks at {run.time_to_peak:.3g} s, and explains "
        f"{100 * run.r2:.0f} % of the output's variance.",
        "downloads": [{"label": "This run's kernel", "name": f"kernel_{rank}.tsv", "text": text}],
        "rank": rank,
        "ranks": {number: f"{number} of {count}" for number in range(1, count + 1)},
        "plausible": result.plausible and result.runs.index(result.plausible) + 1,
        "parameters": to_json_types(run.parameters),
        "statistics": views.statistics(numbers),
        "warnings": warnings,
        "charts": [_kernel_chart(result, rank, bool(form["show_start"])), source, target],
        "tables": tables,
    }


def predict(task: Task) -> View:
    form = task.form
    saved, rank = form.required("kernel", _NO_RESULT), form["rank"] or "1"
    options = {"kernel": saved, "rank": int(rank) if rank.isdecimal() else rank}
    source = reading.signal(form, "other_source", "Add the input to predict from.")
    # As the fit read its files. A path in a saved result could lead anywhere, so not its mask.
    result = nv.open_tf(saved)
    read = {n: result.settings[n] for n in reading.OPTIONS if n in result.settings}
    read |= reading.mask(form)
    if not isinstance(read.get("axes", ""), str):
        read["axes"] = ",".join(read["axes"])
    if form["other_target"]:
        call = Call("tf", source, reading.signal(form, "other_target", ""), **options, **read)
        scored = call.run()
        table, again = scored.fitted(), repeat(call)
        view = {"statistics": views.statistics(_numbers(scored.best))}
        charts = list(_signal_charts(scored, 1))
    else:
        table, view = result.predict(source, options["rank"], **read), {}
        again = repeat(Call("tf", source, **options, **read))
        words = [repr(source), repr(options["rank"]), *(f"{k}={v!r}" for k, v in read.items())]
        line = f"result = nv.open_tf({saved!r}).predict({', '.join(words)})"
        again["python"] = f"import neurovascular as nv\n\n{line}"
        charts = [
            views.chart(title, [views.line(column, table["time"], table[column])])
            for title, column in (("Input", "input"), ("Predicted output", "prediction"))
        ]
    text = table.to_csv(sep="\t", index=False, lineterminator="\n")
    download = {"label": "Download the prediction", "name": "prediction.tsv", "text": text}
    return view | {"charts": charts, "downloads": [download], "repeat": again}
