"""What a report says about a run: its tables and what to cite."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .. import catalog
from ..model.stimulus import Stimulus
from ..stats.cautions import AT_BOUND
from ..stats.objective import chi2_cutoff
from ..studies.builder.conditions import protocols_of
from ..studies.priors import prior_table
from ..studies.study import Study
from ..workflows.check import Check
from ..workflows.runs.run import Run

_MOST_STIMULI = 6  # that are spelled out for one experiment
_INTERVAL = ["parameter", "lower", "upper", "unit", "determined", "method"]
_AMICI = "AMICI: Fröhlich et al. (2021), Bioinformatics. doi:10.1093/bioinformatics/btab227"
PETAB = (
    "PEtab: Schmiester et al. (2021), PLoS Computational Biology. doi:10.1371/journal.pcbi.1008646"
)
_PYPESTO = "pyPESTO: Schälte et al. (2023), Bioinformatics. doi:10.1093/bioinformatics/btad711"


def experiment_names(study: Study) -> dict[str, str]:
    named = study.conditions.get("conditionName", pd.Series()).dropna()
    return {key: str(named.get(key, key)) for key in study.conditions.index}


def _stimulus_text(stimulus: Stimulus) -> str:
    text = f"{stimulus.duration:g} s from {stimulus.onset:g} s"
    pulses = stimulus.frequency and f", {stimulus.width:g} s pulses at {stimulus.frequency:g} Hz"
    return text + (pulses or "")


def experiments(study: Study) -> list[dict[str, str]]:
    """Each experiment's stimuli, and the other constants that its condition sets to a number."""
    if not study.model.pulse_constants:
        return []
    rows, model = [], study.model
    implied = {*model.pulse_constants, *model.info.rest}
    for protocol in protocols_of(study):
        stimuli = [_stimulus_text(stimulus) for stimulus in protocol.stimuli[:_MOST_STIMULI]]
        if more := len(protocol.stimuli) - len(stimuli):
            stimuli.append(f"and {more} more")
        if protocol.events is not None:
            seconds = protocol.events["duration"].sum()
            stimuli.append(f"{len(protocol.events)} event(s), {seconds:g} s in all")
        if protocol.drive is not None:
            stimuli.append("a measured signal")
        settings = [
            f"{name} = {value:g}"
            for name, value in study.assignments(protocol.name)[0].items()
            if name not in implied
            and not isinstance(value, str)
            and value != model.defaults.get(name)
        ]
        texts = "; ".join(stimuli) or "none", ", ".join(settings)
        rows.append(dict(zip(("id", "stimuli", "settings"), (protocol.name, *texts), strict=True)))
    return rows


def series_tests(result: Check) -> pd.DataFrame:
    """χ² by series, with the test that each would pass or fail on its own."""
    cutoff = result.series["points"].map(chi2_cutoff)
    return result.series.assign(cutoff=cutoff, passed=result.series["chi2"] <= cutoff)


def _meanings(study: Study) -> dict[str, str]:
    """The model's descriptions, also for the ids that stand for a constant in some experiments."""
    meanings = dict(study.model.names)
    for constant, cells in study.conditions.drop(columns="conditionName", errors="ignore").items():
        meanings |= {
            cell: meanings.get(str(constant), "") for cell in cells if isinstance(cell, str)
        }
    meanings |= dict.fromkeys(study.correlation_times, "correlation time of the noise, in s")
    for name, row in study.prior.iterrows():
        if row["meaning"]:
            meanings[name] = row["meaning"] + f", in {row['unit']}" * (row["unit"] != "1")
    return meanings | study.parameters.get("parameterName", pd.Series()).dropna().to_dict()


def estimates(run: Run) -> pd.DataFrame:
    """The estimated parameters. `place` runs from 0 at the lower bound to 1 at the upper."""
    space = run.study.space
    table = run.study.parameters.loc[space.ids]
    value = pd.Series(run.parameters, dtype=float).reindex(table.index)
    place, ranges = space.place(space.scaled(value)), prior_table(run.study)
    return (
        table[["parameterScale", "lowerBound", "upperBound", "nominalValue"]]
        .assign(
            value=value,
            meaning=table.index.map(_meanings(run.study)).fillna(""),
            place=place,
            nominal_place=space.place(space.scaled(table["nominalValue"])),
            bound=np.select([place < AT_BOUND, place > 1 - AT_BOUND], ["lower", "upper"], ""),
            low=ranges["low"],
            high=ranges["high"],
        )
        .join(run.intervals.reindex(columns=_INTERVAL).set_index("parameter"))
    )


def derived(run: Run) -> dict[str, float]:
    """The model's parameters that follow from the prior's quantities."""
    coordinates, values = run.study.coordinates, run.parameters
    return {name: values[name] for name in coordinates.derived} if coordinates else {}


def data_source(study: Study) -> tuple[str, list[str]]:
    """A sentence on where the measurements came from, and what their authors changed in them."""
    if study.data == "synthetic":
        return "Synthetic: simulated with the model, plus seeded noise. Not a measurement.", []
    if study.data != "published":
        return study.data if study.info.continuous else f"The table {study.data}", []
    from ..data.published.series import published_edits

    edits = published_edits(study.id)
    return "Published: as the model's authors read them off the original papers' figures.", edits


def model_citation(study: Study) -> list[str]:
    info = study.model.info
    doi = f" doi:{info.doi}" if info.doi else ""
    return [f"The model: {info.reference.strip()}{doi}"] if info.reference else []


def citations(run: Run, used_pypesto: bool) -> list[str]:
    study, cited = run.study, model_citation(run.study)
    if study.data == "published" and (source := catalog.published(study.id)):
        cited.append(f"The measurements: {source.measured_by}.")
    own = f"neurovascular {run.versions['neurovascular']}, with which this fit was made."
    return [*cited, own, _AMICI, PETAB, *[_PYPESTO] * used_pypesto]
