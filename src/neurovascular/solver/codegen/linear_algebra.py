"""Writing the solution of a model's sparse linear systems as C++ without loops or indices.

These models are cascades: neurons act on messengers, those on vessels, and never the other way.
So the states fall into blocks, each of which depends only on itself and on those before it. Only
the blocks are factorised, and a block can be solved for, or left out, on its own.
"""

from collections.abc import Iterable, Iterator
from graphlib import TopologicalSorter
from itertools import accumulate

import numpy as np
import scipy

Entry = tuple[int, int]  # row and column


def table(name: str, values: Iterable[int]) -> str:
    """The closing 0 is there because C++ has no empty arrays."""
    return f"constexpr int {name}[] = {{{', '.join(map(str, [*values, 0]))}}};"


def _cascade(pattern: set[Entry], size: int) -> list[list[int]]:
    """The groups of states that act on each other, upstream first."""
    ends = np.array(sorted(pattern), np.int32).T
    graph = scipy.sparse.coo_array((np.ones(len(pattern)), (*ends,)), (size, size))
    count, labels = scipy.sparse.csgraph.connected_components(graph, connection="strong")
    upstream: dict[int, list[int]] = {label: [] for label in range(count)}
    for below, above in labels[ends.T].tolist():
        if below != above:
            upstream[below].append(above)
    order = TopologicalSorter(upstream).static_order()
    return [np.flatnonzero(labels == label).tolist() for label in order]


def _elimination(pattern: set[Entry], block: list[int]) -> list[int]:
    """A pivot order that keeps fill-in low (Markowitz); `pattern` gains the fill-in."""
    left, order = set(block), []

    def neighbours(pivot: int) -> tuple[list[int], list[int]]:
        others = left - {pivot}
        rows = [i for i in others if (i, pivot) in pattern]
        return rows, [j for j in others if (pivot, j) in pattern]

    while left:
        pivot = min(sorted(left), key=lambda k: len((n := neighbours(k))[0]) * len(n[1]))
        rows, columns = neighbours(pivot)
        pattern.update((i, j) for i in rows for j in columns)
        left.remove(pivot)
        order.append(pivot)
    return order


class SparseMatrix:
    """`slot` says where each entry is stored, with the rows of upstream blocks first."""

    def __init__(self, entries: Iterable[Entry], size: int) -> None:
        pattern = {*entries, *((i, i) for i in range(size))}
        self.blocks = [_elimination(pattern, block) for block in _cascade(pattern, size)]
        self.order = [state for block in self.blocks for state in block]
        rank = {state: position for position, state in enumerate(self.order)}
        stored = sorted(pattern, key=lambda entry: (rank[entry[0]], rank[entry[1]]))
        self.slot = {entry: index for index, entry in enumerate(stored)}

    def source(self) -> Iterator[str]:
        home = {state: index for index, block in enumerate(self.blocks) for state in block}
        yield f"constexpr int NJ = {len(self.slot)}, NB = {len(self.blocks)};"
        yield table("J_ROW", (i for i, _ in self.slot))
        yield table("J_COLUMN", (j for _, j in self.slot))
        yield table("BLOCK_STATE", self.order)
        yield table("BLOCK_START", accumulate(map(len, self.blocks), initial=0))
        yield table("BLOCK_OF", (home[state] for state in sorted(home)))
        yield "template <int> struct BlockNumber {};"
        yield "template <class T> INLINE void decompose(const T* J, T scale, T* __restrict A) {"
        yield from self._decomposition()
        yield "}"
        for index, block in enumerate(self.blocks):
            yield "template <class M, class T>"
            yield f"INLINE void solve_block(BlockNumber<{index}>, M A, T* __restrict b) {{"
            yield from self._substitution(block)
            yield "}"
        yield "static inline void solve(const double* A, double* __restrict b) {"
        yield from (f"solve_block(BlockNumber<{i}>{{}}, A, b);" for i in range(len(self.blocks)))
        yield "}"

    def _decomposition(self) -> Iterator[str]:
        """LU of the blocks of I − scale·J without row exchanges. Pivots are kept as reciprocals."""
        slot = self.slot
        for (i, j), n in slot.items():
            yield f"T a{n} = {'1.0 ' if i == j else ''}-scale*J[{n}];"
        for block in self.blocks:
            for step, k in enumerate(block):
                later = block[step + 1 :]
                yield f"a{slot[k, k]} = 1.0/a{slot[k, k]};"
                for i in (row for row in later if (row, k) in slot):
                    yield f"a{slot[i, k]} *= a{slot[k, k]};"
                    for j in (column for column in later if (k, column) in slot):
                        yield f"a{slot[i, j]} -= a{slot[i, k]}*a{slot[k, j]};"
        yield from (f"A[{n}] = a{n};" for n in slot.values())

    def _substitution(self, block: list[int]) -> Iterator[str]:
        """In each sum, the value that became known last comes last."""

        def less(i: int, known: Iterable[int]) -> str:
            return "".join(f" - A[{self.slot[i, j]}]*b[{j}]" for j in known if (i, j) in self.slot)

        for i in block:
            if terms := less(i, self.order[: self.order.index(i)]):
                yield f"b[{i}] = b[{i}]{terms};"
        for step, i in reversed(list(enumerate(block))):
            yield f"b[{i}] = (b[{i}]{less(i, block[:step:-1])})*A[{self.slot[i, i]}];"
