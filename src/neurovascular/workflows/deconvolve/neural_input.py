"""`deconvolve`: from recordings and a model or a run to the input and its folder."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...options.base import takes
from ...options.recordings import DeconvolveOptions
from ...studies.builder.inheritance import load_template
from ...studies.study import correlation_time_id
from ...support.files import digest
from ...support.notices import kept, warn
from ...support.progress import log
from ...support.store import Arrays, Store
from ..fit.search import compile_solvers
from ..new.assembly import HIGH_PASS
from ..new.requests import request_of, values_of
from ..runs.run import Run, is_run, open_run
from ..stored import PIECES
from .estimation import estimated_input, require_fading_memory
from .input_priors import SMOOTH
from .reading import WHOLE, Read, of_a_study, of_files
from .recording import Recording
from .result import Deconvolution, open_deconvolution
from .smoothness import Process
from .vessels import ENGINE, Plausible, of_a_run, of_the_prior

_QUICK = 8  # series, below which further processes gain nothing


@takes(DeconvolveOptions)
def deconvolve(options: DeconvolveOptions) -> Deconvolution:
    """Estimate the neural input behind continuous runs, and write the folder `out`.

    With a model as `like`, the vessels are known only by their prior, but for what is `set`. A run
    brings its estimates, their uncertainty, its drift and its noise, and by default its data.

    Each column, fNIRS channel or region of an `atlas` is a series of its own, whereas a `mask` is
    averaged. The `protocols` are only drawn.

    >>> deconvolve(like="balloon_rn", data="rois.csv", observable="bold", out="neural").input
    """
    folder, seed, input = Path(options.out), options.seed, options.input
    Deconvolution.require_free(folder)
    run = open_run(options.like) if is_run(options.like) else None
    template = load_template(run.problem if run else options.like)
    values = values_of(options, template)
    if run and values:
        raise InputError("A run brings its own parameters, so they cannot be set.")
    period = options.high_pass
    if period is None:
        period = next(iter(run.problem.info.continuous.values() if run else ()), HIGH_PASS)
    request = request_of(options, template)
    events = replace(request.events, trial_types=request.events.trial_types or ["all"])
    request = replace(request, high_pass=period, events=events, values=values, needs_stimulus=False)
    with kept() as said:
        if not run or request.data:
            read = of_files(request, template, options.atlas)
        elif request.confounds or request.protocols or options.high_pass is not None:
            raise InputError("Without --data, the run's own drift, confounds and events are used.")
        else:
            read = of_a_study(run.problem)
    leader = next(iter(read.series.values()))[0]
    outputs, stated = [*leader.outputs], read.protocols[leader.name].values
    source = (run.record["fingerprint"], run.parameters) if run else (template.name, values)
    fingerprint = digest(repr((source, input, seed, stated)), _digest(read))
    compile_solvers(template.model, [ENGINE])
    vessels = None if run else of_the_prior(template, outputs, stated | values, seed)
    if vessels:
        require_fading_memory(vessels, leader)
    with (
        options.pool(len(read.series) < _QUICK) as pool,
        Deconvolution.writing(folder, fingerprint) as record,
    ):
        if record["finished"]:
            log.info(f"The result in {folder} is finished already.")
            return open_deconvolution(folder)
        store = Store(pool, folder / PIECES)
        if not vessels:
            vessels = of_a_run(run, outputs, seed, store)  # type: ignore[arg-type]
            require_fading_memory(vessels, leader)
        calls = {
            name: (runs, vessels, input, _noises(run, leader)) for name, runs in read.series.items()
        }
        tables = _tables(read, found := store.map("series", estimated_input, calls))
        warn(*(cautions := _cautions(found, vessels)))
        resolution = float(tables["series"]["resolution"].median())
        record |= {
            "finished": True,
            "model": template.model.id,
            "kind": input,
            "regions": [*read.series],
            "rows": {name: len(table) for name, table in tables.items()},
            "units": {name: template.model.outputs.get(name) for name in outputs},
            "stimuli": {name: each.spans for name, each in read.protocols.items()},
            "resolution": resolution,
            "notes": _notes(vessels, input, leader.step, tables["series"]),
            "warnings": [*said.warnings, *cautions],
            "understood": {**read.understood, "notes": said.notes},
        }
        return Deconvolution.finish(folder, record, tables)


def _digest(read: Read) -> str:
    hashed = hashlib.sha256()
    for name, runs in read.series.items():
        for run in runs:
            hashed.update(
                repr((name, run[:5], [*run.outputs], read.protocols[run.name].spans)).encode()
            )
            for samples in run.outputs.values():
                hashed.update(np.column_stack(samples).tobytes())
    return hashed.hexdigest()


def _noises(run: Run | None, recording: Recording) -> dict[str, Process]:
    """What a fit to continuous runs found, if its samples were as far apart as the steps are."""
    found, values = {}, run.parameters if run else {}
    for name in recording.outputs:
        if run and {f"noise_{name}", time := correlation_time_id(name)} <= values.keys():
            own = run.problem.series().query("observable == @name").groupby("experiment")["time"]
            if np.isclose(own.diff().median(), recording.step, rtol=0.2):
                found[name] = Process(values[f"noise_{name}"], values[time])
    return found


def _tables(read: Read, found: Mapping[str, Arrays]) -> dict[str, pd.DataFrame]:
    parts: dict[str, list[pd.DataFrame]] = {"input": [], "fit": [], "series": []}
    for region, runs in read.series.items():
        own, label, fits = found[region], {} if region == WHOLE else {"region": region}, []
        for number, run in enumerate(runs):
            keys = label | {"experiment": run.name}
            band = dict(zip(("input", "lower", "upper"), own[f"band_{number}"], strict=True))
            parts["input"].append(pd.DataFrame(keys | {"time": run.times.round(9)} | band))
            for at, output in enumerate(run.outputs):
                curves = dict(zip(("time", "data", "model"), own[f"fit{at}_{number}"], strict=True))
                fits.append(pd.DataFrame(keys | {"observable": output} | curves))
        parts["fit"].append(fit := pd.concat(fits))
        squares = pd.DataFrame({"left": fit["data"] - fit["model"], "all": fit["data"]}) ** 2
        squares = squares.groupby(fit["observable"].to_numpy()).sum()
        row: dict[str, Any] = {
            "resolution": np.median([own[f"facts_{number}"][0] for number in range(len(runs))]),
            "r2": 1 - (squares["left"] / squares["all"]).mean(),
        }
        row["output_scale"] = float(own["size"])
        names = [("input_deviation", "input_time")]
        names += [(f"noise_{output}", correlation_time_id(output)) for output in runs[0].outputs]
        row |= dict(zip(np.ravel(names).tolist(), own["processes"].ravel(), strict=True))
        parts["series"].append(pd.DataFrame([label | row]))
    return {name: pd.concat(own, ignore_index=True) for name, own in parts.items()}


def _cautions(found: Mapping[str, Arrays], vessels: Plausible) -> list[str]:
    facts = {
        name: np.array([a for key, a in own.items() if key.startswith("facts")])
        for name, own in found.items()
    }
    cautions = []
    if stuck := [name or "the data" for name, own in facts.items() if not own[:, 1].all()]:
        cautions.append(
            f"The estimate did not settle for {', '.join(stuck[:5])}, so its band does not hold. "
            "The changes may be larger than the model can make: check their unit."
        )
    if min(own[:, 2].min() for own in facts.values()) < len(vessels.others) / 4:
        cautions.append(
            "Most other plausible vessels cannot follow this input, so the band is too narrow."
        )
    return cautions


def _notes(vessels: Plausible, kind: str, step: float, series: pd.DataFrame) -> list[str]:
    resolution, size = series["resolution"].median(), series["output_scale"].max()
    larger = "The data are larger than these vessels can give, so their outputs were multiplied by "
    larger += f"{'up to ' * (len(series) > 1)}{size:.2g}. The band then holds for the "
    larger += "input's course, and not for its size."
    basis = f"includes {vessels.basis}" if vessels.others else "takes the vessels as known"
    return [
        f"The input of {vessels.best.model.id} was estimated in steps of {step:.3g} s"
        + ", as its change about its mean." * (kind == SMOOTH)
        + "." * (kind != SMOOTH),
        f"The time resolution is {resolution:.2g} s: a brief input comes out that wide.",
        f"Its scale and delay are only as good as the model's parameters. The 95 % band {basis}.",
        *[larger] * bool(size > 1),
    ]
