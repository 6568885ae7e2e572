"""The nuisance terms and the noise of one observable, for many series at once.

The cost is that of `Objective` (see whitening.py), with the noise level solved for. A series'
`fisher_z` is artanh of the correlation between neighbours; in that, the cost is near a parabola.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...studies.nuisance import Part

_PROBE = 0.01  # of Fisher's z, for a parabola through three costs
_SETTLED = 0.003  # of the cost
_MOST_STEPS = 12
_CACHED = 60_000  # numbers that stay in a processor's cache through several passes


class Noise:
    """For the `rows` of a design, whose `parts` count from the first of those.

    `limits` are the bounds of the correlation time, in s, or None for white noise.
    """

    def __init__(
        self,
        rows: slice,
        times: np.ndarray,
        parts: Sequence[Part],
        limits: tuple[float, float] | None,
    ) -> None:
        self.rows, self.times, self.parts, self.is_white = rows, times, parts, limits is None
        self.freedom = len(times) - sum(part.basis.shape[1] for part in parts)
        gaps = np.diff(times, prepend=0)
        gaps[[part.points.start for part in parts]] = np.inf
        self.interval = float(np.median(gaps[np.isfinite(gaps)]))
        steps = (gaps / self.interval).round(3)
        self._steps, self._which, self._counts = np.unique(
            steps, return_inverse=True, return_counts=True
        )
        self._all_moments = [*map(self._moments, parts)]
        ends = np.exp(-self.interval / np.array(limits)) if limits else np.zeros(2)
        self.lowest, self.highest = np.arctanh(ends)

    def correlation_time(self, fisher_z: np.ndarray) -> np.ndarray:
        return -self.interval / np.log(np.tanh(fisher_z))  # type: ignore[no-any-return]

    def cleaned(self, values: np.ndarray) -> np.ndarray:
        """What least squares leaves of [series, point], which has all the design's points."""
        return np.hstack([part.cleaned(values[:, self.rows].T).T for part in self.parts])

    def _filter(self, fisher_z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[series, kind of gap]: a point's weight, and that of the point before it."""
        rho = np.tanh(fisher_z)[:, None] ** self._steps
        own = (1 - rho**2) ** -0.5
        return own, rho * own

    def _moments(self, part: Part) -> np.ndarray:
        """[3 · kind of gap, term²], whose weighted sum is the whitened terms' scalar products."""
        now, before, which = part.basis, np.roll(part.basis, 1, axis=0), self._which[part.points]
        pairs = (now, now), (now, before), (before, before)
        sums = [
            a[which == at].T @ b[which == at] for a, b in pairs for at in range(len(self._steps))
        ]
        return np.array([(each + each.T).ravel() / 2 for each in sums])

    def products(self, columns: np.ndarray, fisher_z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of the `columns` [series, column, own point], whitened and less the nuisance terms: the
        scalar products [series, column, column]. Also the part of the cost that is not the errors'.
        """
        if (count := min(columns.size // _CACHED, len(columns))) > 1:
            found = map(
                self.products, np.array_split(columns, count), np.array_split(fisher_z, count)
            )
            total, logs = map(np.concatenate, zip(*found, strict=True))
            return total, logs
        own, before = self._filter(fisher_z)
        logs, weights = -2 * np.log(own) @ self._counts, np.c_[own**2, -2 * own * before, before**2]
        # The inverse of the errors' correlation is tridiagonal.
        beside = (own * before)[:, None, self._which[1:]]
        diagonal = (own**2)[:, None, self._which]
        diagonal[..., :-1] += (before**2)[:, None, self._which[1:]]
        pulled = diagonal * columns
        pulled[..., 1:] -= beside * columns[..., :-1]
        pulled[..., :-1] -= beside * columns[..., 1:]
        total, flat = pulled @ columns.transpose(0, 2, 1), pulled.reshape(-1, columns.shape[2])
        for (points, basis), moments in zip(self.parts, self._all_moments, strict=True):
            terms = basis.shape[1]
            root = np.linalg.cholesky((weights @ moments).reshape(len(columns), terms, terms))
            across = (flat[:, points] @ basis).reshape(*columns.shape[:2], terms)
            for at in range(terms):  # numpy has no triangular solver for many small systems
                across[..., at] -= np.einsum("sct,st->sc", across[..., :at], root[:, at, :at])
                across[..., at] /= root[:, at, at, None]
            total -= across @ across.transpose(0, 2, 1)
            logs += 2 * np.log(root.diagonal(0, 1, 2)).sum(axis=1)
        return total, logs

    def whitened(self, columns: np.ndarray, fisher_z: float) -> np.ndarray:
        """The columns [column, own point] whose scalar products `products` gives."""
        own, before = (each[0, self._which] for each in self._filter(np.array([fisher_z])))
        pieces = []
        for points, terms in self.parts:
            both = np.vstack([terms.T, columns[:, points]])
            both = own[points] * both - before[points] * np.roll(both, 1, axis=1)
            basis, rest = np.linalg.qr(both[: terms.shape[1]].T)[0], both[terms.shape[1] :]
            pieces.append(rest - rest @ basis @ basis.T)
        return np.hstack(pieces)

    def cost(self, squares: np.ndarray, logs: np.ndarray) -> np.ndarray:
        """At the best noise level, whose square is `squares` for each degree of freedom."""
        return self.freedom * (1 + np.log(squares / self.freedom)) + logs  # type: ignore[no-any-return]

    def first_fisher_z(self, cleaned: np.ndarray) -> np.ndarray:
        lagged = (cleaned[:, 1:] * cleaned[:, :-1]).sum(axis=1) / (cleaned**2).sum(axis=1)
        return np.clip(np.arctanh(lagged), self.lowest, self.highest)  # type: ignore[no-any-return]

    def tuned(self, errors: np.ndarray, fisher_z: np.ndarray, floor: np.ndarray) -> np.ndarray:
        """The best value for `errors` [series, own point], whose squares are at least `floor`."""
        fisher_z, busy = fisher_z.copy(), np.arange(len(fisher_z))
        # Newton's method alone can jump to and fro across the optimum, so a turn halves its reach.
        reach, last = np.ones(len(fisher_z)), np.zeros(len(fisher_z))
        for _ in range(0 if self.is_white or not len(busy) else _MOST_STEPS):
            centre, costs = np.maximum(fisher_z[busy], self.lowest + _PROBE), []
            for side in (-1, 0, 1):
                products, logs = self.products(errors[busy, None], centre + side * _PROBE)
                costs.append(self.cost(np.maximum(products[:, 0, 0], floor[busy]), logs))
            slope = (costs[2] - costs[0]) / (2 * _PROBE)
            reach[busy[slope * last[busy] < 0]] /= 2
            last[busy] = slope
            bend = (costs[0] - 2 * costs[1] + costs[2]) / _PROBE**2
            bend = np.maximum(bend, np.abs(slope) / reach[busy] + 1e-9)
            better = np.clip(centre - slope / bend, self.lowest, self.highest)
            moved, fisher_z[busy] = np.abs(better - fisher_z[busy]), better
            # What is left after a step of Newton's method is of the order of its square.
            if not len(busy := busy[bend * np.minimum(moved, moved**2 * 3) ** 2 > _SETTLED]):
                break
        return fisher_z
