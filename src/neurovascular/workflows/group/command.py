"""`group`: from a study of many subjects and a formula to the answers and their folder."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ...options.base import takes
from ...options.recordings import GroupOptions
from ...studies.folder import fingerprint_of, problem_file, read_study
from ...studies.study import Study
from ...support.checks import first, listed
from ...support.deadline import Deadline
from ...support.files import digest
from ...support.notices import kept, warn
from ...support.progress import log
from ...support.records import Record, write_arrays
from ...support.store import Arrays, OutOfTime, Store
from ..fit.search import compile_solvers
from ..stored import CURVES, PIECES, versions_of
from . import responses, verdict
from .analysis import COLUMNS, ENGINES, Analysis, joined
from .cohort import WHOLE, read_cohort
from .responses import Window
from .result import Group, open_group

_QUICK = 4000  # parameters times curves, below which further processes gain nothing


@takes(GroupOptions)
def group(options: GroupOptions) -> Group:
    """Test what the factors change, with the subject as the unit, and write the folder `out`.

    The same call resumes an analysis that was interrupted. If the time limit ends the search, only
    the tests and the features are given. A `window` may also be a pair (A, B).

    >>> group("lee", formula="drug*phase", window="0:3", out="lname").verdict
    """
    seed, folder = options.seed, Path(options.out)
    given = listed(options.window)
    is_pair = len(given) == 2 and all(isinstance(each, int | float) for each in given)
    windows = [*dict.fromkeys(map(responses.read_window, [given] if is_pair else given))]  # type: ignore[arg-type]
    Group.require_free(folder)
    if not isinstance(study := options.study, Study):
        study = read_study(problem_file(study))
    with kept() as said:
        cohort = read_cohort(study, options.formula)
        warn(*dict.fromkeys(cohort.warnings))
    responses.require_windows(cohort, windows)
    analysis = Analysis(study, cohort, cohort.coding.formula.term(options.term), options.on, seed)
    asked = cohort.coding.formula.terms, cohort.coding.levels, analysis.term, analysis.sets, seed
    fingerprint = digest(
        fingerprint_of(study), repr(study.info.understood.get("experiments")), repr(asked)
    )
    curves = sum(len(b.readouts) for each in analysis.fittings.values() for b in each.exact.blocks)
    size = len(analysis.models["exact"].study.space.ids)
    with (
        options.pool(size**2 * curves < _QUICK) as pool,
        Group.writing(folder, fingerprint, study) as record,
    ):
        if record["finished"] and record["windows"] == [*map(list, windows)]:
            log.info(f"The analysis in {folder} is finished already.")
            return open_group(folder)
        compile_solvers(study.model, ENGINES.values())
        store = Store(pool, folder / PIECES, Deadline.within(options.time_limit))
        try:
            analysis.explain(store)
            analysis.add_subjects(store)
        except OutOfTime:
            analysis.tables, analysis.fitted, analysis.optima = {}, {}, {}
            said.warnings.append("The time limit ended the search; the same command resumes it.")
            warn(said.warnings[-1])
        record |= {"notes": [*_notes(analysis), *said.notes], "warnings": said.warnings}
        return _write(analysis, windows, folder, record)


def _notes(analysis: Analysis) -> list[str]:
    cohort, coding = analysis.cohort, analysis.cohort.coding
    parts = [
        f"{name} varies {'within' if name in cohort.within else 'between'} subjects, and "
        + (
            f"its reference is {coding.levels[name][0]}"
            if name in coding.levels
            else f"is a number, counted from its mean of {coding.centres[name]:.4g}"
        )
        for name in coding.formula.factors
    ]
    notes = [f"{'; '.join(parts)}."]
    if any(len(term) > 1 for term in coding.formula.terms):
        notes.append(
            "A factor's own term is its effect at the reference of those it interacts with."
        )
    if alike := first(
        filter(None, (each.exact.effects.alike for each in analysis.fittings.values()))
    ):
        notes.append(
            f"Where the groups do not differ in {alike}, the model takes them as alike there."
        )
    return notes + [note for note in analysis.study.notes if "nvc group" not in note]


def _write(analysis: Analysis, windows: Sequence[Window], folder: Path, record: Record) -> Group:
    cohort, term, regions = analysis.cohort, analysis.term, [*analysis.regressions]
    features = {
        region: responses.feature_effects(own, windows, analysis.fitted or None)
        for region, own in analysis.regressions.items()
    }
    found = {
        name: analysis.tables.get(name) or dict.fromkeys(regions, pd.DataFrame(columns=own.split()))
        for name, own in COLUMNS.items()
    }
    tables = {"terms": analysis.terms, "features": joined(features)}
    tables |= {name: joined(own) for name, own in found.items()}
    tests, ranked = {region: analysis.test(region) for region in regions}, found["candidates"]
    verdicts = {r: verdict.verdict(term, tests[r], ranked[r]) for r in regions}
    named = {r: verdict.mechanisms(tests[r].get("q", tests[r]["p"]), ranked[r]) for r in regions}
    if regions == [WHOLE]:
        record |= {"verdict": verdicts[WHOLE], "mechanisms": named[WHOLE], "leading_region": None}
    else:
        least = {r: own["p"][own["term"] == term].min() for r, own in features.items()}
        record |= {
            "verdict": verdict.regional_verdict(
                term, analysis.terms, named if analysis.optima else {}
            ),
            "verdicts": verdicts,
            "mechanisms": named,
            "leading_region": min(regions, key=lambda region: (tests[region]["p"], least[region])),
        }
    every = [(region, each) for region, own in cohort.series.items() for each in own]
    coding, curves = cohort.coding, Arrays()
    for at, (_, each) in enumerate(every):
        model = analysis.fitted.get(each, np.nan * each.values)
        own = {"times": each.times, "units": each.units, "data": each.values, "model": model}
        curves |= {f"{name}_{at}": array for name, array in own.items()}
    record |= {
        "finished": bool(analysis.optima),
        "model": analysis.study.model.id,
        "formula": coding.formula.text,
        "term": term,
        "seed": analysis.seed,
        "windows": windows,
        "sets": analysis.sets,
        "levels": coding.levels,
        "within": cohort.within,
        "between": [name for name in coding.formula.factors if name not in cohort.within],
        "covariates": coding.centres,
        "units": cohort.units,
        "series": [
            {
                "region": r,
                "experiment": s.experiment,
                "observable": s.observable,
                "stimulus": s.stimulus,
            }
            for r, s in every
        ],
        "optima": {
            region: {name: [each._asdict() for each in own] for name, own in optima.items()}
            for region, optima in analysis.optima.items()
        },
        "versions": versions_of("formulaic", "numpy", "scipy"),
        "tables": {
            name: {
                "columns": [*table],
                "numbers": [*table.select_dtypes("float")],
                "rows": table.to_numpy(object).tolist(),
            }
            for name, table in tables.items()
        },
    }
    write_arrays(folder / CURVES, curves)
    return Group.finish(folder, record, tables)
