"""The columns of a map for some of its series: what a worker is asked for."""

from __future__ import annotations

import numpy as np

from ...stats.cautions import AT_BOUND
from ...studies.study import Study, correlation_time_id
from .descent import Estimates
from .design import HELD_OUT, IMPULSE, PEAK_TIMES, DataSplit, VoxelModel
from .fitter import Fitter, Shared
from .flags import Flag

Columns = dict[str, np.ndarray]

_EXCESS = 1.25  # up to this, the noise's variance over that of AR(1) is mostly chance
_ROUNDING = 1e-6  # of a series' size: what single precision leaves of pure drift
_OWN = (
    *("flag", "r2", "validation_r2", "canonical_r2", "canonical_validation_r2", "time_to_peak"),
    *("peak", "log_bayes_factor", "cost", "on_bounds", "baseline", "name", "label", "voxels"),
    *("structure", "vertex", "canonical_amplitude", "noise_excess", *"ijkxyzpq"),
)
_PREPARED: dict[str, Fitter] = {}


def column_of(parameter: str) -> str:
    """A model may have a parameter that is called as one of the table's own columns."""
    return f"parameter_{parameter}" if parameter in _OWN or parameter.endswith("_se") else parameter


def is_constant(design: VoxelModel, values: np.ndarray) -> np.ndarray:
    fitted = values[:, design.fitted.columns].astype(float)
    flat = [
        np.linalg.norm(noise.cleaned(fitted), axis=1)
        <= _ROUNDING * np.linalg.norm(fitted[:, noise.rows], axis=1)
        for noise in design.fitted.noises.values()
    ]
    return np.any(flat, axis=0)  # type: ignore[no-any-return]


def estimates(token: str, study: Study, shared: Shared, values: np.ndarray) -> Columns:
    """`values` is [series, point]. A worker prepares once for all calls with the same `token`."""
    if token not in _PREPARED:
        _PREPARED.clear()
        _PREPARED[token] = Fitter(VoxelModel(study), shared)
    fitter, values = _PREPARED[token], values.astype(float)
    design = fitter.design
    data = values[:, design.fitted.columns]
    silent, (best, converged, at_limit, exact) = fitter.optima(data)

    def curves(name: str) -> np.ndarray:
        found = np.empty((len(data), len(design.ids) + 1, design.sizes[name]))
        found[exact] = design.curves(name, best.x[exact])
        if fitter.table is not None:
            found[~exact] = fitter.table(name, best.x[~exact])
        return found

    excess = fitter.test.excess(data, shared.spectra, best)
    excess = np.where(excess > _EXCESS, excess, 1)
    # The fit takes the noise as AR(1). What it has beyond that counts by the sandwich formula.
    prior, inverse = design.priors(best.x), np.linalg.inv(best.curvature)
    held = prior.jacobian.transpose(0, 2, 1) @ prior.jacobian + design.bounds_precision
    informed, prior_cost = best.curvature - held, (prior.values**2).sum(axis=1)
    covariance = inverse @ (excess[:, None, None] * informed + held) @ inverse
    # Laplace's approximation of the evidence, against that of nuisance terms and noise alone.
    narrowing = np.linalg.slogdet(informed / excess[:, None, None] + held)[1]
    narrowing -= np.linalg.slogdet(design.precision)[1]
    gain = (silent - best.cost + prior_cost) / excess - prior_cost + design.least_prior_cost
    place = (best.x - design.lower) / (design.upper - design.lower)
    on_bounds = ((place < AT_BOUND) | (place > 1 - AT_BOUND)).sum(axis=1)
    held_out = curves(HELD_OUT)[:, 0] if design.held_out else None
    columns = _explained(design, values, best, held_out) | _peaks(curves(IMPULSE), covariance)
    columns |= _parameters(design, best.x, covariance) | _noise(design, best)
    columns |= {"noise_excess": excess, "log_bayes_factor": (gain - narrowing) / 2}
    columns |= {"cost": best.cost - design.prior_offset, "on_bounds": on_bounds}
    failed = ~np.isfinite(best.cost)
    flags = np.select(
        [failed, ~converged, (on_bounds > 0) | at_limit],
        [Flag.failed, Flag.unconverged, Flag.on_bound],
        Flag.ok,
    )
    found = {name: np.where(failed, np.nan, own) for name, own in columns.items()}
    return {"flag": flags, "p": fitter.test.p(data, shared.spectra)} | found


def _r2(sample: DataSplit, data: np.ndarray, model: np.ndarray, variance: dict) -> np.ndarray:
    """As `check` has it: of the data less their nuisance terms, in units of the noise."""
    left, total = (
        sum(
            (n.cleaned(each) ** 2).sum(axis=1) / variance[name] for name, n in sample.noises.items()
        )
        for each in (data - model, data)
    )
    with np.errstate(all="ignore"):
        return np.where(total > 0, 1 - left / total, np.nan)


def _explained(
    design: VoxelModel, values: np.ndarray, best: Estimates, predicted: np.ndarray | None
) -> Columns:
    fitted, held_out = design.fitted, design.held_out
    variance = dict(zip(fitted.noises, best.variance.T, strict=True))
    data, regressors = values[:, fitted.columns], fitted.regressors
    gains = {
        name: np.linalg.lstsq(noise.cleaned(regressors).T, noise.cleaned(data).T, rcond=None)[0].T
        for name, noise in fitted.noises.items()
    }

    def canonical(sample: DataSplit) -> np.ndarray:
        curves = sample.regressors
        model = np.hstack([gains[name] @ curves[:, n.rows] for name, n in sample.noises.items()])
        return _r2(sample, values[:, sample.columns], model, variance)

    nothing = np.full(len(values), np.nan)
    columns = {"r2": _r2(fitted, data, best.simulated, variance), "validation_r2": nothing}
    columns |= {"canonical_r2": canonical(fitted), "canonical_validation_r2": nothing}
    amplitudes = next(iter(gains.values()))
    columns["canonical_amplitude"] = amplitudes.mean(axis=1) if amplitudes.size else nothing
    if held_out is not None and predicted is not None:
        columns["validation_r2"] = _r2(held_out, values[:, held_out.columns], predicted, variance)
        columns["canonical_validation_r2"] = canonical(held_out)
    return columns


def _with_error(
    name: str, value: np.ndarray, slopes: np.ndarray, covariance: np.ndarray
) -> Columns:
    variance = np.einsum("si,sij,sj->s", slopes, covariance, slopes)
    return {name: value, f"{name}_se": np.sqrt(np.maximum(variance, 0))}


def _peaks(impulse: np.ndarray, covariance: np.ndarray) -> Columns:
    """The largest departure from rest, by a parabola through three times; NaN at the end."""
    change, series = impulse - impulse[..., :1], np.arange(len(impulse))
    at = np.abs(change[:, 0]).argmax(axis=1)
    middle = np.where(inside := (at > 0) & (at < len(PEAK_TIMES) - 1), PEAK_TIMES[at], np.nan)
    near = change[series, :, at * inside + np.array([[-1], [0], [1]])]
    near[:, ~inside] = np.nan
    slope, bend = (near[2] - near[0]) / 2, near[0] - 2 * near[1] + near[2]
    offset = -slope[:, :1] / bend[:, :1]
    delay = -(slope + offset * bend)[:, 1:] / bend[:, :1] * PEAK_TIMES[1]
    height = near[1] + offset * slope + offset**2 / 2 * bend
    times = _with_error("time_to_peak", middle + offset[:, 0] * PEAK_TIMES[1], delay, covariance)
    return times | _with_error("peak", height[:, 0], height[:, 1:], covariance)


def _parameters(design: VoxelModel, x: np.ndarray, covariance: np.ndarray) -> Columns:
    """Linear values. The model's parameters follow the physical quantities that stand for them."""
    study, whole = design.study, design.whole(x)
    linear, stretch = study.space.linear(whole), study.space.stretch(whole)[:, design.free]
    columns: Columns = {}
    for at, name in enumerate(design.ids):
        slopes = stretch * (np.arange(len(design.ids)) == at)
        columns |= _with_error(column_of(name), linear[:, design.free[at]], slopes, covariance)
    if (coordinates := study.coordinates) is not None:
        chosen = study.parameters.index.get_indexer(study.space.ids)
        every = np.tile(study.parameters["nominalValue"].to_numpy(float), (len(x), 1))
        every[:, chosen] = linear
        derived = np.array([*map(coordinates.formulas.values, every)])
        moved = np.array([*map(coordinates.formulas.jacobian, every)])[:, :, chosen[design.free]]
        for at, name in enumerate(coordinates.derived):
            slopes = moved[:, at] * stretch
            columns |= _with_error(column_of(name), derived[:, at], slopes, covariance)
    return columns


def _noise(design: VoxelModel, best: Estimates) -> Columns:
    """The standard errors are those of a long AR(1) series."""
    columns: Columns = {}
    for at, (name, noise) in enumerate(design.fitted.noises.items()):
        level, rho = np.sqrt(best.variance[:, at]), np.tanh(best.fisher_z[:, at])
        relative = np.sqrt((1 + rho**2) / (1 - rho**2) / (2 * noise.freedom))
        columns |= {f"noise_{name}": level, f"noise_{name}_se": level * relative}
        if not noise.is_white:
            time, column = noise.correlation_time(best.fisher_z[:, at]), correlation_time_id(name)
            error = time**2 / (noise.interval * rho) * np.sqrt((1 - rho**2) / noise.freedom)
            columns |= {column: time, f"{column}_se": error}
    return columns
