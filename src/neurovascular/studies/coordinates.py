"""A prior's table, and between its physical quantities and the parameters that they stand for."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError, unknown_name
from ..model.equations import Equations, names_in, symbol
from ..model.evaluator import Evaluator
from ..model.petab_math import parse_formula
from ..support.checks import first
from ..tables.reader import read_numbers, read_table

# A row for each quantity with a prior. If it stands for a `parameter`, `formula` gives that from
# the quantities, and `definition` gives the quantity from the parameters.
PRIOR_COLUMNS = ["quantity", "parameter", "formula", "definition", "unit", "meaning", "reason"]
PRIOR_FILE, CORRELATION_FILE = "prior.tsv", "prior_correlation.tsv"
_NO_TIME, _NOTHING = np.zeros(()), np.empty(0)


class Formulas:
    """Formulas of a study's parameters, whose values come in the order of `ids`."""

    def __init__(self, equations: Equations, texts: Sequence[str], ids: Sequence[str]) -> None:
        # A parameter may have the id of one of the model's own quantities.
        self._column = {f"nvc_parameter_{at}": at for at in range(len(ids))}
        own = {symbol(name): symbol(new) for name, new in zip(ids, self._column, strict=True)}
        formulas = [parse_formula(text).xreplace(own) for text in texts]
        self._evaluator = Evaluator(equations, formulas, list(self._column))

    def values(self, parameters: np.ndarray) -> np.ndarray:
        return self._evaluator.values(_NO_TIME, _NOTHING, _NOTHING, parameters)

    def jacobian(self, parameters: np.ndarray) -> np.ndarray:
        result = np.zeros((len(self._evaluator.formulas), len(parameters)))
        slopes = self._evaluator.slopes((*self._column,), _NO_TIME, _NOTHING, _NOTHING, parameters)
        for row, name, slope in slopes:
            result[row, self._column[name]] = slope
        return result


class Reparameterisation:
    """`derived` are the parameters that follow from the `quantities`, pair by pair."""

    def __init__(self, equations: Equations, prior: pd.DataFrame, ids: Sequence[str]) -> None:
        rows = prior[prior["parameter"] != ""]
        self.ids, self.quantities = list(ids), list(rows.index)
        self.derived = list(rows["parameter"])
        self.formulas = Formulas(equations, list(rows["formula"]), ids)
        self._definitions = Formulas(equations, list(rows["definition"]), ids)

    def _vector(self, values: Mapping[str, float]) -> np.ndarray:
        return np.array([values[name] for name in self.ids], float)

    def parameters_at(self, values: Mapping[str, float]) -> dict[str, float]:
        found = self.formulas.values(self._vector(values))
        return dict(zip(self.derived, found.tolist(), strict=True))

    def quantities_at(self, values: Mapping[str, float]) -> dict[str, float]:
        found = self._definitions.values(self._vector(values))
        return dict(zip(self.quantities, found.tolist(), strict=True))

    def completed(
        self, nominal: Mapping[str, float], given: Mapping[str, float]
    ) -> dict[str, float]:
        """All values, from some quantities or some parameters. Both have to agree."""
        values = {**nominal, **given}
        if not given.keys().isdisjoint(self.quantities):
            values |= self.parameters_at(values) | dict(given)
        for name, value in self.quantities_at(values).items():
            if not 0 < value < np.inf:
                raise InputError(f"these values make {name} {value:g}, which the prior excludes.")
            if name not in given:
                values[name] = value
            elif not np.isclose(given[name], value, rtol=1e-6, atol=0):
                raise InputError(
                    f"{name} is given as {given[name]:g}, but the model's parameters make it "
                    f"{value:g}. Give either the prior's quantities or the model's parameters."
                )
        return values


def read_prior(folder: Path, parameters: Collection[str]) -> dict[str, pd.DataFrame]:
    """The fields `prior` and `prior_correlation` of a study, where its folder has them."""
    if not (folder / PRIOR_FILE).is_file():
        return {}
    table = read_table(folder / PRIOR_FILE, PRIOR_COLUMNS)
    cells = pd.DataFrame({name: table.cells[table.require(name)] for name in PRIOR_COLUMNS})
    for row, quantity, parameter, *formulas in cells.iloc[:, :4].itertuples():
        used = {quantity}
        if parameter:
            used = used.union([parameter], *(names_in(parse_formula(text)) for text in formulas))
        if (name := first(sorted(used - {*parameters}))) is not None:
            raise unknown_name("parameter", name, parameters, table.where(row))
    tables = {"prior": cells.astype(object).set_index("quantity")}
    if (path := folder / CORRELATION_FILE).is_file():
        matrix = read_numbers(path)
        if (name := first(matrix.columns.difference(cells["quantity"]))) is not None:
            raise unknown_name("quantity", name, cells["quantity"], str(path))
        square = len(matrix) == len(matrix.columns) and np.allclose(matrix, matrix.T)
        if not square or np.linalg.eigvalsh(matrix)[0] <= 0:
            raise InputError(f"{path} is not a correlation matrix.")
        tables["prior_correlation"] = matrix.set_axis(matrix.columns)
    return tables
