"""What all series of a map share: their points, the model's response there, and the prior."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...errors import InputError, SimulationError
from ...model.canonical import canonical_response
from ...stats.forward import ForwardModel, Readout
from ...stats.likelihood import LOG_OFFSET
from ...stats.objective import Objective
from ...stats.simulations import WithJacobian
from ...studies.nuisance import Part, nuisance_parts
from ...studies.study import Study, correlation_time_id
from ..fit.starts import signed_gains
from .noise import Noise

ROUGH, FINE = "search", "fast"  # the engines for most series, and for those with hardly any noise
FITTED, HELD_OUT, IMPULSE = "fitted", "held out", "impulse"  # the curves of a series
PEAK_TIMES = np.arange(0, 24.1, 0.25)  # s after the start of a stimulus
_PEAK_STIMULUS = 1.0  # s
_UNKNOWN_SPREAD = 1 / 12  # of its range, for a parameter without a prior


def ordered_points(study: Study) -> pd.DataFrame:
    """The order of each series' values: the fitted ones first, then observable by observable."""
    keys = ["role", "observable", "experiment", "time"]
    return study.series(None).sort_values(keys, kind="stable", ignore_index=True)


class Response:
    """The observables at some points, as a function of the study's estimated parameters."""

    def __init__(self, study: Study, points: pd.DataFrame, engine: str, guarded: bool) -> None:
        series = points.groupby(["observable", "experiment"], sort=False)["time"]
        readouts = [Readout(run, name, times.to_numpy()) for (name, run), times in series]
        self._model = ForwardModel(study, readouts, engine, guarded)

    def __call__(self, x: np.ndarray, with_jacobian: bool = True) -> WithJacobian | None:
        """None where the model cannot be simulated or, if guarded, is outside its meaning."""
        try:
            return WithJacobian(
                *map(np.concatenate, zip(*self._model(x, with_jacobian), strict=True))
            )
        except SimulationError:
            return None


class DataSplit:
    """The fitted points, or the held-out ones. `noises` has an entry for each observable."""

    def __init__(self, study: Study, points: pd.DataFrame) -> None:
        self.study, self.points = study, points.reset_index(drop=True)
        self.columns = slice(points.index[0], points.index[-1] + 1)  # among a series' values
        self.noises: dict[str, Noise] = {}
        for name, own in self.points.groupby("observable", sort=False):
            parts, begin = [], own.index[0]
            for experiment, run in own.groupby("experiment", sort=False):
                offset = run.index[0] - begin
                for rows, basis in nuisance_parts(study, experiment, run["time"].to_numpy()):
                    parts.append(Part(slice(offset + rows.start, offset + rows.stop), basis))
            limits = None
            if (time := correlation_time_id(name)) in study.correlation_times:
                limits = tuple(study.parameters.loc[time, ["lowerBound", "upperBound"]])
            rows = slice(begin, begin + len(own))
            self.noises[name] = Noise(rows, own["time"].to_numpy(), parts, limits)
        guarded = (points["role"] == "fit").all()  # a held-out run is predicted whatever it does
        self.response = {
            engine: Response(study, self.points, engine, guarded) for engine in (ROUGH, FINE)
        }

    @cached_property
    def regressors(self) -> np.ndarray:
        return self.canonical()

    def canonical(self, shift: float = 0.0) -> np.ndarray:
        """[amplitude, point]: SPM's response to each kind of event."""
        steps = self.study.steps
        kinds = [*dict.fromkeys(kind for each in steps.values() for kind in each.amplitudes)]
        regressors = np.zeros((len(kinds), len(self.points)))
        for experiment, own in self.points.groupby("experiment"):
            if experiment in steps:
                rows = [kinds.index(kind) for kind in steps[experiment].amplitudes]
                curves = canonical_response(steps[experiment], own["time"].to_numpy() - shift)
                regressors[np.ix_(rows, own.index)] = curves.T
        return regressors


class VoxelModel:
    """A point x has the estimated parameters on their scales, without those of the noise."""

    def __init__(self, study: Study) -> None:
        self.study, points = study, ordered_points(study)
        roles = dict(iter(points.groupby("role")))
        self.fitted = DataSplit(study, roles["fit"])
        self.held_out = DataSplit(study, roles["validation"]) if "validation" in roles else None
        self._objective = objective = Objective(study, ROUGH)
        noise = {*study.correlation_times, *study.measurements["noiseParameters"]}
        self.free = np.flatnonzero([name not in noise for name in objective.ids])
        if not len(self.free):
            raise InputError(f"{study.model.id} has no parameter left to estimate.")
        self.ids = [objective.ids[at] for at in self.free]
        self.lower, self.upper = objective.lower[self.free], objective.upper[self.free]
        self.gains = np.flatnonzero(np.isin(self.free, signed_gains(objective)))
        width = self.upper - self.lower
        for name in np.array(self.ids)[~(np.isfinite(width) & (width > 0))]:
            raise InputError(
                f"{name} needs finite bounds, the lower below the upper. Use --bounds."
            )
        self._nominal = objective.nominal
        self.nominal = np.clip(self._nominal[self.free], self.lower, self.upper)
        # The prior as a normal distribution. Where there is none, the bounds take its place.
        self.centre = self.nominal
        for _ in range(5):
            values, slopes = self.prior(self.centre)
            step = np.linalg.lstsq(slopes, values, rcond=None)[0]
            self.centre = np.clip(self.centre - step, self.lower, self.upper)
        values, slopes = self.prior(self.centre)
        unknown = ~slopes.any(axis=0)
        self.prior_offset = objective.offset - LOG_OFFSET * objective.points  # as `fit` counts
        self.least_prior_cost = float(values @ values)
        self.bounds_precision = np.diag(unknown * 12 / width**2)
        self.precision = slopes.T @ slopes + self.bounds_precision
        # The length of a large step, for each parameter.
        known_spread = np.sqrt(np.linalg.inv(self.precision).diagonal())
        self.spread = np.where(unknown, _UNKNOWN_SPREAD * width, known_spread)
        moved = self.prior(np.clip(self.centre + self.spread, self.lower, self.upper))
        self._normal_prior = (
            WithJacobian(values, slopes) if np.allclose(moved.jacobian, slopes) else None
        )
        self.sizes = {FITTED: len(self.fitted.points), IMPULSE: len(PEAK_TIMES)}
        self.sizes |= {HELD_OUT: len(self.held_out.points)} if self.held_out else {}

    def whole(self, x: np.ndarray) -> np.ndarray:
        """The point x with the nominal noise, as the study has it."""
        point = np.tile(self._nominal, (*x.shape[:-1], 1))
        point[..., self.free] = x
        return point

    def prior(self, x: np.ndarray) -> WithJacobian:
        values, slopes = self._objective.prior_residuals(self.whole(x), with_jacobian=True)
        return WithJacobian(values, slopes[:, self.free])

    def priors(self, x: np.ndarray) -> WithJacobian:
        """The prior's residuals for each row of x."""
        if self._normal_prior is None and len(x):
            return WithJacobian(*map(np.array, zip(*map(self.prior, x), strict=True)))
        values, slopes = self._normal_prior or self.prior(self.centre)
        every = np.broadcast_to(slopes, (len(x), *slopes.shape))
        return WithJacobian(values + (x - self.centre) @ slopes.T, every)

    def curves(self, name: str, x: np.ndarray, engine: str = ROUGH) -> np.ndarray:
        """[row of x, 1 + parameter, point]: a response and its slopes; NaN if the model fails."""
        sample = self.held_out if name == HELD_OUT and self.held_out else self.fitted
        response = self.impulse if name == IMPULSE else sample.response[engine]
        curves = np.full((len(x), x.shape[1] + 1, self.sizes[name]), np.nan)
        for at, point in enumerate(x):
            if found := self.simulate(response, point):
                curves[at, 0], curves[at, 1:] = found.values, found.jacobian.T
        return curves

    def less_rest(self, name: str, curves: np.ndarray) -> np.ndarray:
        """`curves` without their value at rest, or without all that nuisance terms can explain."""
        if name == IMPULSE:
            return curves - curves[..., :1]  # type: ignore[no-any-return]
        sample = self.held_out if name == HELD_OUT and self.held_out else self.fitted
        flat = curves.reshape(-1, curves.shape[-1])
        return np.hstack([noise.cleaned(flat) for noise in sample.noises.values()]).reshape(
            curves.shape
        )

    def simulate(self, response: Response, x: np.ndarray) -> WithJacobian | None:
        """The response with its derivatives by x."""
        found = response(self.whole(x))
        return found and WithJacobian(found.values, found.jacobian[:, self.free])

    @cached_property
    def impulse(self) -> Response:
        """The first observable after a stimulus of 1 s, with the mean amplitude of trial types."""
        study, points = self.study, self.fitted.points
        experiment = points["experiment"].iloc[0]
        kinds = (
            [*dict.fromkeys(study.events["amplitude"].fillna(""))] if len(study.events) else [""]
        )
        events = pd.DataFrame(
            {"experiment": experiment, "onset": 0.0, "duration": _PEAK_STIMULUS, "amplitude": kinds}
        ).assign(weight=1 / len(kinds))
        at = {"experiment": experiment, "observable": points["observable"].iloc[0]}
        brief = replace(study, events=events, drive=pd.DataFrame())
        return Response(brief, pd.DataFrame(at | {"time": PEAK_TIMES}), ROUGH, guarded=True)
