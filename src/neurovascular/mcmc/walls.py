"""Qualitative demands as coordinates of the surface on which the sampler moves.

A demand's residual z is 0 wherever it is met, so a particle would learn of the wall only by hitting
it. The surface gets the coordinate φ instead, with z = φ + c − c·exp(−φ/c). Beyond the wall φ grows
as z does, and before it φ is the logarithm of the distance. So the particle slows as it comes near.
This shapes the steps alone, and leaves the posterior as it is.
"""

import numpy as np
from scipy.special import wrightomega

REACH = 0.5  # c; a larger one slows the particle from further away, a smaller one stops it harder


def coordinates(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """φ and its derivative by z, which is negative where the demand is met."""
    beyond = wrightomega(1 - z / REACH)  # exp(−φ/c)
    return z - REACH + REACH * beyond, 1 / (1 + beyond)


def volume_force(tangents: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The gradient of ½ log det G that comes from the walls' changing `slopes`, in the frame."""
    leverage = np.einsum("ij,ij->i", tangents, tangents)
    return (leverage * (1 - slopes) / REACH) @ tangents  # type: ignore[no-any-return]


def log_volume(tangents: np.ndarray) -> float:
    """The walls' part of ½ log det G."""
    if not len(tangents):
        return 0.0
    return -float(np.linalg.slogdet(np.eye(tangents.shape[1]) - tangents.T @ tangents)[1]) / 2
