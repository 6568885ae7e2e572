"""Whether a series responds at all: a linear test under the spectrum that its noise shows."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.special import chdtrc, ndtri
from scipy.stats import qmc

from ...errors import SimulationError
from ...stats.spectrum import VASCULAR, Bands, SpectrumPrior
from .descent import Estimates
from .design import ROUGH, VoxelModel
from .noise import Noise
from .shapes import wide_draws

_DRAWS = 6  # a power of 2
_EXPLAINED, _MOST_SHAPES = 0.9, 4  # of the prior's responses, by so many shapes for each gain
_OTHERS_EXPLAINED, _MOST_OTHERS = 0.99, 12  # the same, of what those leave of far wider draws
_WEAK = 0.1  # spreads; gains at which the response is about linear
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)


def _usual_points(design: VoxelModel) -> np.ndarray:
    draws = ndtri(qmc.Sobol(len(design.ids), seed=0).random_base2(_DRAWS))
    points = design.centre + design.spread * draws
    points[:, design.gains] = _WEAK * design.spread[design.gains]
    return np.clip([design.nominal, *points], design.lower, design.upper)  # type: ignore[no-any-return]


def _responses(design: VoxelModel, points: np.ndarray) -> np.ndarray:
    """[response, point] to each gain on its own."""
    found = [design.simulate(design.fitted.response[ROUGH], x) for x in points]
    if not (
        curves := [
            f.jacobian.T[design.gains] if len(design.gains) else [f.values] for f in found if f
        ]
    ):
        raise SimulationError(
            f"{design.study.model.id} fails under this stimulus at all of {len(points)} "
            "parameter sets around its prior. Is the input far too strong?"
        )
    return np.vstack(curves)


def _main_axes(shapes: np.ndarray, known: np.ndarray, share: float, most: int) -> np.ndarray:
    """The fewest columns that span this `share` of what the `known` ones leave of the shapes."""
    _, strengths, axes = np.linalg.svd(shapes - shapes @ known @ known.T, full_matrices=False)
    enough = np.searchsorted(np.cumsum(strengths**2), share * np.sum(strengths**2)) + 1
    return axes[: min(enough, most, np.sum(strengths > 1e-6))].T  # type: ignore[no-any-return]


class _Observable:
    """`design` has the nuisance terms, and then the few shapes that span the `usual` responses.

    The noise is what `wider` leaves, or an unusual response would be taken for it.
    """

    def __init__(self, noise: Noise, usual: np.ndarray, unusual: np.ndarray, gains: int) -> None:
        self.noise, (cleaned, others) = noise, map(noise.cleaned, (usual, unusual))
        for each in (cleaned, others):
            each /= np.linalg.norm(each, axis=1, keepdims=True).clip(1e-300)
        for highest in VASCULAR * 2.0 ** np.arange(5):
            self.bands = bands = Bands(noise.times, noise.parts, highest)
            shapes = bands.coefficients(cleaned)
            if np.sum(shapes**2) >= _EXPLAINED * np.sum(cleaned**2):
                break
        shapes -= shapes @ bands.terms @ bands.terms.T
        most = max((len(bands.terms) - bands.terms.shape[1]) // 3, 1)
        axes = _main_axes(shapes, bands.terms, _EXPLAINED, min(_MOST_SHAPES * gains, most))
        self.count, self.design = axes.shape[1], np.hstack([bands.terms, axes])
        most = min(most - self.count, _MOST_OTHERS * gains)
        further = _main_axes(bands.coefficients(others), self.design, _OTHERS_EXPLAINED, most)
        self.wider = np.hstack([self.design, further])
        self.energy = (shapes**2).sum(axis=0) @ bands.members
        self._of_band = [np.flatnonzero(column) for column in bands.members.T]
        self._grams = np.array([self.design[own].T @ self.design[own] for own in self._of_band])

    def coefficients(self, data: np.ndarray) -> np.ndarray:
        return self.bands.coefficients(self.noise.cleaned(data))

    def test(self, data: np.ndarray, prior: SpectrumPrior) -> np.ndarray:
        """χ² by generalised least squares, with its p averaged over what the spectrum may be."""
        bands, coefficients = self.bands, self.coefficients(data)
        logs, doubt = prior.posterior(bands.residuals(coefficients, self.wider, prior.mean))
        weights = np.exp(-logs)
        root = np.linalg.cholesky(np.tensordot(weights, self._grams, 1))
        along = (coefficients * weights[:, bands.band]) @ self.design
        chi2 = (np.linalg.solve(root, along[..., None])[:, -self.count :, 0] ** 2).sum(axis=1)
        # The shapes' variance is off by a factor that is about log-normal.
        shares = self._grams.diagonal(0, 1, 2)[:, -self.count :].T * weights[:, None]
        shares /= shares.sum(axis=2, keepdims=True)
        variance = ((shares @ doubt) * shares).sum(axis=2).mean(axis=1).clip(0)
        mean = ((shares @ doubt.diagonal()).mean(axis=1) - variance) / 2
        factors = np.exp(mean[:, None] + np.sqrt(variance)[:, None] * _NODES)
        return chdtrc(self.count, chi2[:, None] / factors) @ _WEIGHTS / _WEIGHTS.sum()  # type: ignore[no-any-return]

    def excess(
        self, errors: np.ndarray, prior: SpectrumPrior, fisher_z: np.ndarray, variance: np.ndarray
    ) -> np.ndarray:
        """The variance of a response's estimate under the errors' spectra, over that by AR(1)."""
        bands, rho = self.bands, np.tanh(fisher_z)[:, None]
        logs = prior.posterior(bands.residuals(self.coefficients(errors), self.wider, prior.mean))[
            0
        ]
        centres = bands.frequencies @ bands.members / bands.members.sum(axis=0)
        turn = np.cos(2 * np.pi * centres * self.noise.interval)
        assumed = variance[:, None] * (1 - rho**2) / (1 - 2 * rho * turn + rho**2)
        weights = self.energy / assumed
        return (weights * np.exp(logs) / assumed).sum(axis=1) / weights.sum(axis=1)  # type: ignore[no-any-return]


class ResponseTest:
    """All `data` are [series, fitted point]."""

    def __init__(self, design: VoxelModel) -> None:
        gains = max(len(design.gains), 1)
        usual = _responses(design, points := _usual_points(design))
        unusual = _responses(design, np.vstack([points[:8], wide_draws(design, _DRAWS + 1)]))
        self.observables = {
            name: _Observable(noise, usual, unusual, gains)
            for name, noise in design.fitted.noises.items()
        }

    def priors(self, data: np.ndarray) -> dict[str, SpectrumPrior]:
        return {
            name: SpectrumPrior.of(each.bands, each.coefficients(data), each.wider)
            for name, each in self.observables.items()
        }

    def p(self, data: np.ndarray, priors: Mapping[str, SpectrumPrior]) -> np.ndarray:
        """Observables such as HbO and HbR share their noise, so Bonferroni's rule combines them."""
        found = [each.test(data, priors[name]) for name, each in self.observables.items()]
        return np.minimum(len(found) * np.min(found, axis=0), 1)  # type: ignore[no-any-return]

    def excess(
        self, data: np.ndarray, priors: Mapping[str, SpectrumPrior], fits: Estimates
    ) -> np.ndarray:
        """The largest over the observables."""
        errors = data - fits.simulated
        found = [
            each.excess(errors, priors[name], fits.fisher_z[:, at], fits.variance[:, at])
            for at, (name, each) in enumerate(self.observables.items())
        ]
        return np.max(found, axis=0)  # type: ignore[no-any-return]
