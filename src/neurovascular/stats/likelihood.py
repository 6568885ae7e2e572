"""The likelihood of a measurement table, as residuals whose squares sum to −2 log density."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError, SimulationError
from ..model.equations import TIME, symbol
from ..model.petab_math import parse_formula
from ..model.setup import Cell
from ..studies.nuisance import nuisance_parts
from ..studies.parameter_space import LOG_BASES, transformed
from ..studies.series import REST
from ..studies.study import correlation_time_id
from ..support.checks import first
from .simulations import Observation, Plan, Simulations, WithJacobian, stacked
from .whitening import whitened

# Keeps 2·ln σ + offset above 0, so that it can be written as a square, down to σ = 1e-21.
LOG_OFFSET = 100.0
_LAPLACE_ROUNDING = 1e-8


def text_column(table: pd.DataFrame, column: str, default: str) -> pd.Series:
    return table.get(column, pd.Series(default, table.index)).fillna(default).replace("", default)


def listed_cells(cell: object) -> list[Cell]:
    def parse(part: str) -> Cell:
        try:
            return float(part)
        except ValueError:
            return part.strip()

    return [] if pd.isna(cell) else [parse(part) for part in str(cell).split(";")]


def deviance(z: WithJacobian, laplace: np.ndarray) -> WithJacobian:
    """Residuals from standardised errors: z, or for Laplace noise the root of 2·|z|."""
    if not laplace.any():
        return z
    size = z.values**2 + _LAPLACE_ROUNDING
    factor = np.where(laplace, math.sqrt(2) * size**-0.25, 1)
    slope = factor * np.where(laplace, 1 - z.values**2 / (2 * size), 1)
    return WithJacobian(factor * z.values, slope[:, None] * z.jacobian)


def log_terms(logs: WithJacobian) -> WithJacobian:
    """Residuals whose squares are 2·logs + LOG_OFFSET."""
    with np.errstate(invalid="ignore"):
        roots = np.sqrt(2 * logs.values + LOG_OFFSET)
    return WithJacobian(roots, logs.jacobian / roots[:, None])


class DataResiduals(NamedTuple):
    simulated: np.ndarray
    sigma: np.ndarray
    nuisance: np.ndarray  # the offset, drift and confounds of continuous runs
    z: np.ndarray  # (simulated + nuisance − measured)/σ on the observable's scale, whitened
    log_determinant: float  # half of it, of the correlations and of the nuisance terms
    data: WithJacobian
    noise: WithJacobian


class _Part(NamedTuple):
    """Rows in the order of their times, whose errors share nuisance terms or correlate."""

    rows: np.ndarray
    times: np.ndarray
    basis: np.ndarray
    correlation_time: int | None  # its position in the plan


class Likelihood:
    """One PEtab measurement table."""

    def __init__(self, plan: Plan, table: pd.DataFrame) -> None:
        table = table.reset_index(drop=True)
        self._model = plan.study.noise_model
        observables, ids = plan.study.observables, table["observableId"]
        scales = ids.map(text_column(observables, "observableTransformation", "lin"))
        self.bases = scales.map(LOG_BASES).to_numpy(float)
        self._has_logs = bool(self.bases.any())
        self.laplace = (
            ids.map(text_column(observables, "noiseDistribution", "normal")) != "normal"
        ).values
        self.measured, self.stretch = transformed(table["measurement"].to_numpy(float), self.bases)
        self.sigma = np.ones(len(table))
        self.noise_varies = np.zeros(len(table), bool)
        self.correlated = np.zeros(len(table), bool)
        self.freedom = np.ones(len(table))  # each point's degree, less what nuisance terms take
        self._parts: list[_Part] = []
        self.labels = ids + " in " + table["simulationConditionId"]
        self.groups: list[tuple[np.ndarray, Observation, Observation | None]] = []
        keys = [table["simulationConditionId"], text_column(table, REST, ""), ids]
        for (experiment, rest, name), rows in table.groupby(keys, sort=False):
            placeholders = {
                f"{kind}Parameter{number}_{name}": column
                for kind in ("observable", "noise")
                for number, column in enumerate(
                    zip(*map(listed_cells, rows.get(f"{kind}Parameters", [])), strict=True), 1
                )
            }
            formula = parse_formula(observables.at[name, "observableFormula"])
            noise = parse_formula(observables.at[name, "noiseFormula"]).subs(symbol(name), formula)
            signal, spread = (
                plan.probe(experiment, rest or None, [each], rows["time"], placeholders)
                for each in (formula, noise)
            )
            where, fixed = rows.index.to_numpy(), plan.fixed_value(spread)
            if fixed is None:
                self.noise_varies[where] = True
            elif not (fixed > 0).all():
                raise InputError(f"{plan.study.id}: the noise of {name} must be above 0.")
            else:
                self.sigma[where] = fixed
            self.groups.append((where, signal, spread if fixed is None else None))
            is_plain = not (self.laplace[where[0]] or self.bases[where[0]])
            if self._model.is_for_averages and not (is_plain and np.isfinite(signal.times).all()):
                raise InputError(
                    f"{plan.study.id}: {plan.study.info.noise} noise is for time courses with "
                    f"normal errors on a linear scale, which {self.labels[where[0]]} is not. Use "
                    "--noise white."
                )
            self.sigma[where] = self._model.deviations(signal.times, self.sigma[where])
            if self._model.has_correlation_time or experiment in plan.study.info.continuous:
                self._add_parts(plan, experiment, name)
        self.has_log_term = self.noise_varies | self.correlated
        self.adjustment = plan.study.own_adjustment

    def _add_parts(self, plan: Plan, experiment: str, observable: str) -> None:
        """Split the group that was added last into parts that share nuisance terms."""
        study, (where, signal, spread) = plan.study, self.groups[-1]
        order = np.argsort(signal.times, kind="stable")
        rows, times = where[order], signal.times[order]
        subject = f"{study.id}: {self.labels[rows[0]]}"
        if self.laplace[rows[0]]:
            raise InputError(f"{subject} has Laplace noise; runs and ar1 need normal noise.")
        if experiment in study.info.continuous:
            if self.bases[rows[0]]:
                raise InputError(f"{subject} is a continuous run, so its scale must be linear.")
            if spread is not None and not _is_one_level(spread):
                raise InputError(
                    f"{subject} is a continuous run, so its noise must be given for each point, "
                    "or be one level for all."
                )
        correlation_time = None
        if self._model.has_correlation_time:
            if (time := first(times[1:][times[1:] == times[:-1]])) is not None:
                raise InputError(f"{subject} has two points at {time:g} s, which ar1 cannot take.")
            correlation_time = plan.position(correlation_time_id(observable))
            self.correlated[rows] = True
        for points, basis in nuisance_parts(study, experiment, times, self.sigma[rows]):
            self._parts.append(_Part(rows[points], times[points], basis, correlation_time))
            self.freedom[rows[points]] = 1 - basis.shape[1] / len(basis)

    def compare(self, runs: Simulations) -> DataResiduals:
        simulated, sigma = np.empty(len(self.sigma)), self.sigma.copy()
        shape = (len(sigma), runs.columns)
        slopes, sigma_slopes = np.empty(shape), np.zeros(shape)
        # All runs first, so that the code which reads them stays in the caches of the processor.
        runs.run_for(signal for _, signal, _ in self.groups)
        for where, signal, spread in self.groups:
            for probe, values, into in ((signal, simulated, slopes), (spread, sigma, sigma_slopes)):
                if probe is not None:
                    values[where], into[where] = runs.read(probe)
        scaled, stretch = transformed(simulated, self.bases) if self._has_logs else (simulated, 1)
        if not (allowed := np.isfinite(scaled) & (sigma > 0)).all():
            row = int(allowed.argmin())
            raise SimulationError(
                f"{self.labels[row]} is {simulated[row]:g} with noise {sigma[row]:g}, "
                "which its noise model does not allow"
            )
        z = (scaled - self.measured) / sigma
        slopes *= (stretch / sigma)[:, None]
        nuisance, determinants, extra = np.zeros(len(z)), np.zeros(len(z)), []
        log_slopes = sigma_slopes
        if self.noise_varies.any():
            log_slopes /= sigma[:, None]
            slopes -= z[:, None] * log_slopes
            log_slopes *= self.freedom[:, None]
        for rows, times, basis, position in self._parts:
            correlation_time = None if position is None else runs.parameter(position)
            part = whitened(
                WithJacobian(z[rows], slopes[rows]), times, basis, self._model, correlation_time
            )
            z[rows], slopes[rows] = part.residuals
            nuisance[rows], determinants[rows] = -sigma[rows] * part.nuisance, part.logs.values
            log_slopes[rows] += part.logs.jacobian
        if (has_log_term := self.has_log_term).any():
            logs = determinants + self.noise_varies * self.freedom * np.log(sigma)
            # The rows of zeros change neither the cost nor its gradient. They give JᵀJ the
            # curvature in σ that it lacks, without which least squares overshoots by two.
            extra = [log_terms(WithJacobian(logs[has_log_term], log_slopes[has_log_term]))]
            extra.append(WithJacobian(np.zeros(has_log_term.sum()), log_slopes[has_log_term]))
        main, noise = deviance(WithJacobian(z, slopes), self.laplace), stacked(extra, runs.columns)
        if self.adjustment is not None:
            main = WithJacobian(*map(self.adjustment, main))
        return DataResiduals(simulated, sigma, nuisance, z, determinants.sum(), main, noise)

    def log_likelihood(self, fitted: DataResiduals) -> float:
        """With nuisance terms it is the restricted one: that of what they cannot explain."""
        z = fitted.z if self.adjustment is None else fitted.data.values
        normal = 0.5 * (z**2 + self.freedom * np.log(2 * np.pi * fitted.sigma**2))
        laplace = np.abs(fitted.z) + np.log(2 * fitted.sigma)
        each = np.log(self.stretch) - np.where(self.laplace, laplace, normal)
        return float(each.sum() - fitted.log_determinant)


def _is_one_level(noise: Observation) -> bool:
    readout = noise.readout
    moves = bool(readout.states) or readout.formulas[0].has(TIME)
    return not moves and all((sources == sources[0]).all() for sources in noise.sources)
