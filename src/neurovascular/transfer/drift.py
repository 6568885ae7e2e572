"""The part of the output that the kernel is not asked to explain: its offset and slow drift."""

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import splu

from ..errors import InputError
from .preprocessing import Pair

_NEGLIGIBLE = 0.02  # of a kernel's area


def _splines(time: np.ndarray, high_pass: float) -> sparse.csr_array:
    """B-splines with a coefficient for every half period of `high_pass`; at least a line.

    They follow the same drift as the usual cosines, but take memory in proportion to the record.
    """
    if not high_pass:
        return sparse.csr_array(np.ones((len(time), 1)))
    count = 1 + max(1, int(2 * (time[-1] - time[0]) / high_pass))
    if count > len(time) / 2:
        raise InputError(
            f"a drift slower than {high_pass:g} s takes {count} parameters, too many for "
            f"{len(time)} samples of the output; raise high_pass."
        )
    degree = min(3, count - 1)
    knots = np.pad(np.linspace(time[0], time[-1], count + 1 - degree), degree, "edge")
    return sparse.csr_array(BSpline.design_matrix(time, knots, degree))


def _earlier_response(pair: Pair) -> np.ndarray | None:
    """The fading response to an input of 1 before the record, if the output still shows it."""
    if pair.pilot is None:
        return None
    remaining = np.append(np.cumsum(pair.pilot[::-1])[-2::-1], 0.0)
    began = pair.grid[0] - pair.dt * len(pair.before)
    response = np.interp(pair.time, began + pair.dt * np.arange(len(remaining)), remaining)
    is_seen = np.abs(response[pair.scored]).max() > _NEGLIGIBLE * np.abs(pair.pilot).sum()
    return response if is_seen else None


class Drift:
    """Least-squares fits of the offset, the drift and the input's level before the record.

    Values are those at the scored samples, along the last axis.
    """

    def __init__(self, pair: Pair) -> None:
        self._columns, self._slow = sparse.csr_array((len(pair.time), 0)), 0
        if pair.high_pass is not None:
            self._columns = _splines(pair.time, pair.high_pass)
            self._slow = self._columns.shape[1]
            if (earlier := _earlier_response(pair)) is not None:
                self._columns = sparse.hstack([self._columns, earlier[:, None]], format="csr")
        self.columns = self._columns[np.flatnonzero(pair.scored)]
        self.count = self.columns.shape[1]
        if self.count:
            gram = self.columns.T @ self.columns
            # A spline that lies within a gap has no samples, and then gets a weight of 0.
            damping = 1e-13 * gram.diagonal() + (gram.diagonal() == 0)
            self.solve = splu(sparse.csc_array(gram + sparse.diags(damping))).solve

    def _weights(self, values: np.ndarray) -> np.ndarray:
        return self.solve(self.columns.T @ values.T) if self.count else np.zeros(0)

    def removed(self, values: np.ndarray) -> np.ndarray:
        return values - (self.columns @ self._weights(values)).T if self.count else values

    def fitted(self, values: np.ndarray) -> np.ndarray:
        """The fitted drift at every sample of the output, scored or not."""
        return self._columns @ self._weights(values)

    def slow_part(self, values: np.ndarray) -> np.ndarray:
        """The offset and the drift alone."""
        return self.columns[:, : self._slow] @ self._weights(values)[: self._slow]

    def level_change(self, values: np.ndarray) -> float:
        """By how much the input's level before the record has to rise to explain `values`."""
        return float(self._weights(values)[self._slow :].sum())
