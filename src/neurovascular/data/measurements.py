"""A user's measurements, from a long, wide or PEtab table, as one long table with SEMs."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ..errors import InputError, unknown_name
from ..support.files import PathLike
from ..support.notices import warn
from ..support.progress import log
from ..tables.layout import MISSING, column_key, looks_numeric, split_unit
from ..tables.names import Names
from ..tables.reader import TIME_NAMES, read_table
from ..tables.selection import what_tells_apart
from ..tables.table import Table
from .factors import pooled, refuse_mixing
from .measurement_columns import HEADER_NAMES, STATISTIC, column_roles, replicate_role, wide_column
from .units import relative_output, require_conversion

COLUMNS = ["experiment", "observable", "time", "mean", "sem"]
MAX_POINTS = 1_000_000
SOLE_EXPERIMENT = "experiment"  # when the table names none, and none is known

_PETAB_KEYS = ("preequilibrationconditionid", "observableparameters", "datasetid")
_SERIES = ["experiment", "observable"]
_POINT = [*_SERIES, "time"]

Known = Iterable[str] | Mapping[str, str] | None


def read_measurements(
    source: PathLike | Table | list[Table],
    experiments: Known = None,
    observables: Known = None,
    units: Mapping[str, str] | None = None,
    *,
    whole: bool = False,
    replicates: bool = False,
    is_raw: bool = False,
    onsets: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """The columns experiment, observable, time (s), mean and sem, sorted by them.

    `experiments` and `observables` are the accepted identifiers, or {identifier: name}; the
    result has the identifiers. Experiments are in the given order, or else alphabetical. `sem` is
    NaN throughout a series that has no errors. `attrs['left_out']` counts the points before t = 0
    and the empty means; `whole` keeps them all the same, without errors. Where the table states
    a unit, it is converted to the observable's in `units`. `attrs['units']` has those stated.

    With `whole` or `replicates`, `attrs['replicates']` has the single values behind the means:
    experiment, observable, time, subject, trial and value. Pop it before working with the frame.

    Several tables are averaged as one. With `is_raw` the values will be taken relative to their
    baseline, which ends at the experiment's entry in `onsets`.
    """
    tables = source if isinstance(source, list) else [source]
    table, *more = (t if isinstance(t, Table) else read_table(t, HEADER_NAMES) for t in tables)
    names = Names("experiment", experiments), Names("observable", observables)
    points = pd.concat([_read(each, *names) for each in (table, *more)], ignore_index=True)
    if more:  # from here on, only the points know their file
        table = Table(f"{table.source} and {len(more)} more", pd.DataFrame(), {})
    for (name, unit), own in points.groupby(["observable", "unit"]):
        relative = relative_output(str(name), str(unit), is_raw, names[1].labels)
        points.loc[own.index, "observable"] = relative
    if onsets is not None:
        points = _on_one_baseline(points, onsets)
    stated = dict(points[points["unit"] != ""].groupby("observable")["unit"].first())
    points, aside, left_out = _drop_unusable(_converted(points, units or {}, table), table)
    singles = pd.DataFrame()
    if points["trial"].ne("").any() or points["subject"].ne("").any():
        repeated = points[points.duplicated(_POINT, keep=False)]
        singles = repeated[[*_POINT, "subject", "trial", "mean"]].rename(columns={"mean": "value"})
        points = _average_trials(points, table)
    elif table.find("observableId") is None:  # in PEtab, repeated rows are replicates
        _refuse_duplicates(points, _POINT, table)
    points["sem"] = _standard_errors(points)
    if whole and len(aside):
        means = aside.groupby(_POINT, as_index=False)["mean"].mean()
        is_new = ~means.set_index(_POINT).index.isin(points.set_index(_POINT).index)
        points = pd.concat([points, means[is_new]], ignore_index=True)
    order = sorted(names[0].labels) if names[0].open else list(names[0].labels)
    points["rank"] = points["experiment"].map({name: at for at, name in enumerate(order)})
    result = points.sort_values(["rank", *COLUMNS[1:]])[COLUMNS].reset_index(drop=True)
    result.attrs |= {"left_out": left_out, "units": stated}
    if whole or replicates:
        result.attrs["replicates"] = singles.reset_index(drop=True)
    return result


def _read(table: Table, experiments: Names, observables: Names) -> pd.DataFrame:
    if table.cells.empty:
        raise InputError(f"{table.source} has a header but no measurements.")
    if len(table.cells) > MAX_POINTS:
        raise InputError(f"{table.source} has more rows than the limit of {MAX_POINTS:,}.")
    table.require(*TIME_NAMES)
    columns = column_roles(table := pooled(table, ()))
    points = (_long if "mean" in columns else _wide)(table, columns, experiments, observables)
    refuse_mixing(table, [c for c in _unused(points, table) if column_key(c) not in _PETAB_KEYS])
    return points.assign(source=table.source)


def _on_one_baseline(points: pd.DataFrame, onsets: Mapping[str, float]) -> pd.DataFrame:
    """Scale each raw trial to the series' mean baseline, so that its own is not taken for noise."""
    series, known = [points[key] for key in _SERIES], points["mean"].notna()
    trials = [*series, points["subject"], points["trial"]]
    ends = points["experiment"].map(onsets)
    ends = np.maximum(ends, points["time"].where(known).groupby(trials).transform("min"))
    own = points["mean"].where(points["time"] <= ends).groupby(trials).transform("mean")
    if (own <= 0).any() or points["sem"].notna().any() or points["sd"].notna().any():
        return points
    return points.assign(mean=points["mean"] / own * own.groupby(series).transform("mean"))


def _converted(points: pd.DataFrame, units: Mapping[str, str], table: Table) -> pd.DataFrame:
    """An error without a unit of its own has that of its mean."""
    points = points.assign(error_unit=points["error_unit"].replace("", None).fillna(points["unit"]))
    for column, numbers in (("unit", ["mean"]), ("error_unit", ["sem", "sd"])):
        stated = points[points[column] != ""]
        for (observable, unit), own in stated.groupby(["observable", column]):
            where = f"{table.source}, column {own['column'].iloc[0]}"
            if observable in units:
                factor = require_conversion(str(unit), units[observable], str(observable), where)
                points.loc[own.index, numbers] *= factor
            elif (own["unit"].replace("", unit) != unit).any():
                raise InputError(f"{where}: the means and their errors need the same unit.")
    return points


def _labels(table: Table, column: str | None, names: Names) -> pd.Series | str | None:
    if column is None:
        return names.only
    cells = table.cells[column]
    matched = {}
    for row, cell in cells.drop_duplicates().items():
        bare = cell.removeprefix("obs_") if names.kind == "observable" else cell
        matched[cell] = names.get(cell) or names.match(bare, table.where(row, column))
    return cells.map(matched)


def _sole_experiment(table: Table, experiments: Names) -> str:
    if experiments.open:
        return experiments.match(SOLE_EXPERIMENT, table.source)
    return experiments.only or table.require("experiment")


def _points(
    table: Table, columns: Mapping[str, str], experiment: object, observable: object
) -> pd.DataFrame:
    """One row for each row of the table, from the columns that have these roles."""
    points = pd.DataFrame({"row": table.cells.index}, index=table.cells.index.rename(None))
    points["experiment"], points["observable"] = experiment, observable
    points["column"] = columns["mean"]
    for role in ("mean", "sem", "sd", "n"):
        column = columns.get(role)
        if column and column_key(column) == "noiseparameters":
            points[role] = _petab_noise(table, column)
        else:
            points[role] = table.numbers(column, empty=True) if column else np.nan
    points["unit"] = _unit(table, columns["mean"])
    if "unit" in columns:
        points["unit"] = table.cells[columns["unit"]].where(lambda c: c != "", points["unit"])
    points["error_unit"] = _unit(table, columns.get("sem") or columns.get("sd"))
    points["time"] = table.seconds(columns["time"], empty=True)
    for role in ("subject", "trial"):
        points[role] = table.cells[columns[role]] if role in columns else ""
    return points


def _unit(table: Table, column: str | None) -> str:
    stated = table.units.get(column or "", "")
    return "" if column_key(stated) in STATISTIC else stated


def _petab_noise(table: Table, column: str) -> np.ndarray:
    """A parameter's name in place of a number means that the noise is estimated."""
    cells = table.cells[[column]].replace(r"^(?!(?i:inf)$)[A-Za-z_]\w*$", "", regex=True)
    return Table(table.source, cells, {}, True, table.separator).numbers(column, empty=True)


def _long(
    table: Table, columns: dict[str, str], experiments: Names, observables: Names
) -> pd.DataFrame:
    if column := table.find("observableParameters"):
        for row, cell in table.cells[column].items():
            if cell.casefold() not in MISSING:
                raise table.error(row, "the model's outputs take no observable parameters.", column)
    unused = [
        c for c in table.columns if c not in columns.values() and column_key(c) not in _PETAB_KEYS
    ]
    if "sem" not in columns and "sd" not in columns:
        for name in unused:
            if re.search(r"err|sigma|(?<![a-z])(sem|sd|std|ci)(?![a-z])", name, re.IGNORECASE):
                raise InputError(
                    f"{table.source}: what kind of error is in column {name!r}? Call it sem, or "
                    "sd with a column n, or remove it to have the noise estimated."
                )
    if unused:
        log.info(f"{table.source}: ignored the column(s) {', '.join(unused)}.")
    experiment = _labels(table, columns.get("experiment"), experiments)
    observable = _labels(table, columns.get("observable"), observables)
    if observable is None:
        table.require("observable")
    if experiment is None:
        experiment = _sole_experiment(table, experiments)
    return _points(table, columns, experiment, observable)


def _wide(
    table: Table, columns: dict[str, str], experiments: Names, observables: Names
) -> pd.DataFrame:
    found: dict[tuple[tuple[str | None, str | None], str], dict[str, str]] = {}
    for column in (name for name in table.columns if name not in columns.values()):
        numeric = any(map(looks_numeric, table.cells[column]))
        reading = None
        if numeric or not observables.open:
            reading = wide_column(column, columns, experiments, observables)
        if reading is None and not numeric:
            log.info(f"{table.source}: ignored the column {column}, which has no numbers.")
            continue
        if reading is None:
            if "observable" in columns:
                table.require("mean")
            raise _unknown_column(table, column, columns, observables)
        series, statistic, trial = reading
        if (other := found.setdefault((series, trial), {}).setdefault(statistic, column)) != column:
            raise InputError(f"{table.source}: the columns {other!r} and {column!r} mean the same.")
    if not found:
        table.require("mean")
    if len(found) * len(table.cells) > MAX_POINTS:
        raise InputError(f"{table.source} has more points than the limit of {MAX_POINTS:,}.")
    if len(found) > 1 and (shared := columns.get("sem") or columns.get("sd")):
        raise InputError(
            f"{table.source}: to which column does {shared!r} belong? Name it like bold_{shared}."
        )
    in_rows = _labels(table, columns.get("experiment"), experiments)
    measured = _labels(table, columns.get("observable"), observables)
    parts = []
    for ((experiment, observable), trial), own in found.items():
        if "mean" not in own:
            raise InputError(
                f"{table.source}: column {min(own.values())!r} has no column of means."
            )
        if experiment is None and in_rows is None:
            experiment = _sole_experiment(table, experiments)
        part = _points(table, columns | own, experiment or in_rows, observable or measured)
        role = replicate_role(trial) or "trial"
        parts.append(part.assign(**{role: part[role] + re.sub(r"^subject (?=\D)", "", trial)}))
    return pd.concat(parts, ignore_index=True)


def _unknown_column(
    table: Table, column: str, columns: Mapping[str, str], observables: Names
) -> InputError:
    error = unknown_name("observable", column, observables.labels, table.source)
    times = table.cells[[columns["time"]]]
    if times.duplicated().any() and (advice := what_tells_apart(table, times, [column])):
        return InputError(f"{table.source}: there are duplicate times. {advice}")
    example = observables.get("bold") or next(iter(observables.labels), "OBSERVABLE")
    others = [c for c in table.columns if c not in columns.values() and not observables.get(c)]
    renamed = " and ".join(f"{split_unit(name)[0]}:{example}" for name in others[:3])
    return InputError(
        f"{error} Without a column 'mean', each column of numbers is named OBSERVABLE or "
        "EXPERIMENT:OBSERVABLE, with _sem, _sd, _n or _trial1 added where that applies. For "
        f"experiments or trial types, the columns must be {renamed}; or tell `nvc new` what "
        "they measure with --observable, and pick one region with FILE:COLUMN. For a column for "
        "each animal, add --axes time,subject."
    )


def _refuse(points: pd.DataFrame, wrong: pd.Series, cause: str) -> None:
    """Raise for the first wrong point; `cause` may name its fields in braces."""
    if wrong.any():
        point = points[wrong].sort_values("row").iloc[0]
        where = f"{point['source']}, row {point['row']}: {point['observable']}"
        raise InputError(f"{where} in {point['experiment']}: {cause.format(**point.to_dict())}")


def _drop_unusable(
    points: pd.DataFrame, table: Table
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, int]]:
    """The usable points, the others, and their counts."""
    empty = points["mean"].isna()
    _refuse(points, points["time"].isna() & ~empty, "the time is missing.")
    # A grid built by repeated addition reaches zero as -2e-16.
    points = points.assign(time=points["time"].mask(points["time"].abs() < 1e-12, 0.0))
    early = (points["time"] < 0) & ~empty
    for dropped, what in ((early, "point(s) before t = 0"), (empty, "empty mean(s)")):
        if dropped.any():
            first = points["row"][dropped].min()
            warn(f"{table.source}: left out {dropped.sum()} {what}, the first in row {first}.")
    if (early | empty).all():
        raise InputError(f"{table.source} has no measurement at or after t = 0.")
    counts = {"before_zero": int(early.sum()), "empty": int(empty.sum())}
    return points[~(early | empty)].copy(), points[early | empty], counts


def _refuse_duplicates(points: pd.DataFrame, keys: list[str], table: Table) -> None:
    if (repeated := points.duplicated(keys)).any():
        advice = what_tells_apart(table, points.set_index("row")[keys], _unused(points, table))
        _refuse(
            points.assign(
                first=points.groupby(keys)["row"].transform("first"),
                advice=advice or "If these are single trials, tell them apart in a column 'trial'.",
            ),
            repeated,
            "duplicate time {time:g} s, first in row {first}. {advice}",
        )


def _unused(points: pd.DataFrame, table: Table) -> list[str]:
    used = {*column_roles(table).values(), *points["column"].unique()}
    is_long = "mean" in column_roles(table)  # in a wide table, other numbers are errors of a mean
    unused = [column for column in table.columns if column not in used]
    return [c for c in unused if is_long or not any(map(looks_numeric, table.cells[c].unique()))]


def _average_trials(points: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Means and SEMs over trials; where there are several subjects, over the subjects' means."""
    _refuse_duplicates(points, [*_POINT, "subject", "trial"], table)
    if not points.duplicated(_POINT).any():
        return points  # the columns are only labels
    _refuse(
        points,
        points["sem"].notna() | points["sd"].notna(),
        "single trials cannot also have errors. Give either the trials, or one mean with its "
        "error for each time.",
    )
    subjects = points.groupby(_SERIES)["subject"].transform("nunique") > 1
    points["unit"] = points["subject"].where(subjects, points["trial"])
    place = {"row": ("row", "first"), "source": ("source", "first")}
    units = points.groupby([*_POINT, "unit"], as_index=False).agg(mean=("mean", "mean"), **place)
    means = units.groupby(_POINT, as_index=False).agg(
        mean=("mean", "mean"), sd=("mean", "std"), n=("mean", "size"), **place
    )
    repeated = means.groupby(_SERIES)["n"].transform("max") > 1
    cause = "only one trial has the time {time:g} s, which gives no SEM. Use one grid of times."
    _refuse(means, repeated & (means["n"] == 1), cause)
    cause = "all trials are equal at {time:g} s, so the SEM is 0. Leave this time out."
    _refuse(means, means["sd"] <= 1e-14 * means["mean"].abs(), cause)
    over = "subjects" if subjects.any() else "trials"
    log.info(f"{table.source}: took the mean and SEM over up to {means['n'].max()} {over}.")
    return means.assign(sem=np.nan)


def _standard_errors(points: pd.DataFrame) -> pd.Series:
    _refuse(points, points["sem"] <= 0, "the SEM is {sem:g}, but must be above 0.")
    from_sd = points["sem"].isna() & points["sd"].notna()
    _refuse(points, from_sd & (points["sd"] <= 0), "the SD is {sd:g}, but must be above 0.")
    cause = "an SD needs the number of trials, in a column 'n', to give the SEM."
    _refuse(points, from_sd & points["n"].isna(), cause)
    cause = "n is {n:g}, but must be a whole number of at least 1."
    _refuse(points, from_sd & ((points["n"] < 1) | (points["n"] % 1 != 0)), cause)
    sem = points["sem"].fillna(points["sd"] / np.sqrt(points["n"].where(from_sd)))
    has_errors = sem.notna().groupby([points[key] for key in _SERIES]).transform("any")
    cause = "the error is missing at {time:g} s, although other points of the series have one."
    _refuse(points, has_errors & sem.isna(), cause)
    return sem
