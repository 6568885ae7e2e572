"""A study's cost as a function of its estimated parameters."""

from __future__ import annotations

import uuid
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri

from ..errors import InputError, SimulationError
from ..studies.study import Study
from ..support.checks import first
from .demands import FIRM, NOISE, Demands, PenaltyScale
from .derivation import Derivation
from .likelihood import LOG_OFFSET, Likelihood
from .priors import Priors
from .simulations import Plan, WithJacobian, stacked

_REBUILT: OrderedDict[str, Any] = OrderedDict()


def chi2_cutoff(degrees_of_freedom: int, level: float = 0.95) -> float:
    return float(chdtri(degrees_of_freedom, 1 - level))


class Evaluation(NamedTuple):
    """`cost` is χ² plus the penalty, and the terms of any estimated noise and priors.

    Under correlated noise, the cost has the adjusted χ², while `chi2` and `z` are the plain ones.
    """

    chi2: float
    llh: float
    penalty: float
    cost: float
    demands_met: bool
    simulated: np.ndarray  # for each row of the measurement table, like the next three
    sigma: np.ndarray
    nuisance: np.ndarray
    z: np.ndarray
    shortfalls: np.ndarray


class Residuals(NamedTuple):
    """The terms of the cost, each as residuals whose squares sum to it, up to a constant."""

    data: WithJacobian  # a row for each measurement
    noise: WithJacobian  # the price of estimated noise: logarithms of its size
    priors: WithJacobian
    demands: WithJacobian

    def joined(self) -> WithJacobian:
        return stacked(self, self.data.jacobian.shape[1])


class Objective:
    """x holds the estimated parameters, in the order of `ids`, each on its PEtab scale.

    The squares of the residuals sum to the cost, with smooth demands, plus `offset`. A failed run
    raises SimulationError, and so does one outside the model's meaning unless `guarded` is false.
    """

    def __init__(self, study: Study, engine: str = "fast", *, guarded: bool = True) -> None:
        if study.measurements.empty:
            raise InputError(f"{study.id} has no measurements.")
        self.study, self.engine = study, engine
        self._token = uuid.uuid4().hex
        self._plan = Plan(study, engine, guarded)
        self._likelihood = Likelihood(self._plan, study.measurements)
        self.demands = Demands(self._plan)
        self.ids = study.space.ids
        self._priors = Priors(study.parameters.loc[self.ids])
        self._derivation = Derivation(study, self._plan.estimated)
        self._joint = _decorrelation(study, [self.ids[at] for at in self._priors.index])
        self.lower, self.upper = study.space.scaled([self._priors.lower, self._priors.upper])
        self.bounds, self.width = (self.lower, self.upper), self.upper - self.lower
        self.space = replace(study.space, lower=self.lower, upper=self.upper)
        self.points = len(study.measurements)
        self.degrees_of_freedom = round(self._likelihood.freedom.sum())  # less nuisance terms
        self.adjustment = adjustment = self._likelihood.adjustment
        held = adjustment is not None and bool(adjustment.noise_levels)
        self.noise_is_estimated = held or bool(self._likelihood.has_log_term.any())
        self.cutoff = adjustment.cutoff if adjustment else chi2_cutoff(self.degrees_of_freedom)
        logs = self._likelihood.has_log_term.sum() + self._priors.is_log.sum()
        self.has_scale_terms = bool(len(self._priors.stretched))
        self.offset = LOG_OFFSET * float(logs)

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuilt, (self._token, Objective, (self.study, self.engine), self._plan.guarded)

    @property
    def nominal(self) -> np.ndarray:
        return self.scaled(self.study.nominal)

    def scaled(self, values: Mapping[str, float]) -> np.ndarray:
        linear = np.array([values[name] for name in self.ids], float)
        if (index := first(np.flatnonzero(np.isnan(linear)))) is not None:
            raise InputError(f"{self.study.id} has no nominal value for {self.ids[index]}.")
        return self.space.scaled(linear)

    def linear(self, x: np.ndarray) -> dict[str, float]:
        """Every parameter's linear value, the fixed ones too."""
        linear = self.space.linear(x)
        # Rounding would put a value on its bound just beyond it, where other tools refuse it.
        kept = np.clip(linear, self._priors.lower, self._priors.upper)
        linear = np.where((self.lower <= x) & (x <= self.upper), kept, linear)
        chosen = dict(zip(self.ids, linear.tolist(), strict=True))
        values, coordinates = self.study.nominal | chosen, self.study.coordinates
        return values | coordinates.parameters_at(values) if coordinates else values

    def blocks(
        self, x: np.ndarray, penalty_scale: PenaltyScale = FIRM, *, with_jacobian: bool = False
    ) -> Residuals:
        """The residuals by kind, with their derivatives by x if those are asked for."""
        linear = self.space.linear(x)
        runs = self._plan.run(self._derivation.values(linear), with_jacobian)
        compared = self._likelihood.compare(runs)
        demands = stacked([], runs.columns)
        if len(self.demands.owner):
            demands = self.demands.residuals(self.demands.shortfalls(runs), penalty_scale)
        parts = [compared.data, compared.noise, demands]
        stretch = self.space.stretch(x, linear) if with_jacobian else np.empty(0)
        if with_jacobian:
            with np.errstate(invalid="ignore"):  # what is not finite stays so
                chain = self._derivation.chain(linear, stretch)
                parts = [WithJacobian(part.values, chain(part.jacobian)) for part in parts]
        parts.insert(2, self._prior_residuals(linear, stretch))
        for array in (array for part in parts for array in part if array.size):
            _finite(array)
        return Residuals(*parts)

    def unstable_rest(self, x: np.ndarray) -> tuple[str, str] | None:
        """See `Plan.unstable_rest`."""
        return self._plan.unstable_rest(self._derivation.values(self.space.linear(x)))

    def outside_meaning(self, x: np.ndarray) -> list[str]:
        """See `Plan.outside_meaning`."""
        return self._plan.outside_meaning(self._derivation.values(self.space.linear(x)))

    def __call__(
        self, x: np.ndarray, with_jacobian: bool = False, penalty_scale: PenaltyScale = FIRM
    ) -> WithJacobian:
        """All the residuals, as `minimise` takes them."""
        return self.blocks(x, penalty_scale, with_jacobian=with_jacobian).joined()

    def residuals(self, x: np.ndarray, penalty_scale: PenaltyScale = FIRM) -> np.ndarray:
        return self(x, False, penalty_scale).values

    def prior_residuals(self, x: np.ndarray, *, with_jacobian: bool = False) -> WithJacobian:
        """The block `priors` alone, which needs no simulation."""
        stretch = self.space.stretch(x) if with_jacobian else np.empty(0)
        return self._prior_residuals(self.space.linear(x), stretch)

    def _prior_residuals(self, linear: np.ndarray, stretch: np.ndarray) -> WithJacobian:
        values, jacobian = self._priors.residuals(linear, len(stretch) > 0)
        if self._joint is not None:
            rows, matrix = self._joint
            values[rows], jacobian[rows] = matrix @ values[rows], matrix @ jacobian[rows]
        return WithJacobian(values, jacobian * stretch)

    def scale_residuals(self, x: np.ndarray, *, with_jacobian: bool = False) -> WithJacobian:
        """What turns the priors into densities of x, as a sampler needs them; see `Priors`."""
        values, jacobian = self._priors.scale_residuals(self.space.linear(x), with_jacobian)
        return WithJacobian(values, jacobian * self.space.stretch(x)[: jacobian.shape[1]])

    def scale_cost(self, x: np.ndarray) -> float:
        """The sum of their squares."""
        if not self.has_scale_terms:
            return 0.0
        return float(np.sum(self.scale_residuals(x).values ** 2))

    def evaluate(self, x: np.ndarray) -> Evaluation:
        """The statistics that are reported, with the demands counted as the paper counts them."""
        runs = self._plan.run(self._derivation.values(self.space.linear(x)), False)
        compared = self._likelihood.compare(runs)
        shortfalls = _finite(self.demands.shortfalls(runs).values)
        penalty = float(self.demands.verdicts(shortfalls)[1].sum())
        parts = compared.data, compared.noise, self.prior_residuals(x)
        smooth = sum(float(_finite(part.values) @ part.values) for part in parts) - self.offset
        return Evaluation(
            float(compared.z @ compared.z),
            self._likelihood.log_likelihood(compared),
            penalty,
            smooth + penalty,
            not (shortfalls[~self.demands.preferred] > NOISE).any(),
            compared.simulated,
            compared.sigma,
            compared.nuisance,
            compared.z,
            shortfalls,
        )

    @property
    def residual_count(self) -> int:
        noise = 2 * int(self._likelihood.has_log_term.sum())
        priors = len(self._priors.index) + int(self._priors.is_log.sum())
        return self.points + noise + priors + len(self.demands.owner)


def _decorrelation(study: Study, rows: list[str]) -> tuple[list[int], np.ndarray] | None:
    """The rows of the priors that correlate, and the matrix that makes them independent."""
    if (correlation := study.prior_correlation).empty:
        return None
    kept = [name for name in correlation if name in rows]
    root = np.linalg.cholesky(correlation.loc[kept, kept].to_numpy(float))
    return [rows.index(name) for name in kept], np.linalg.inv(root)


def _finite(values: np.ndarray) -> np.ndarray:
    if not np.isfinite(values).all():
        raise SimulationError("the cost or its derivatives are not finite")
    return values


def rebuilt(token: str, kind: type, arguments: tuple[Any, ...], guarded: bool) -> Any:
    """A worker gets the same object with each piece of work, and builds it once."""
    if token not in _REBUILT:
        _REBUILT[token] = kind(*arguments, guarded=guarded)
        if len(_REBUILT) > 16:
            _REBUILT.popitem(last=False)
    return _REBUILT[token]
