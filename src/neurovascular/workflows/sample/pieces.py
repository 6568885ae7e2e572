"""A chain's files: one for each piece, named by the steps before and after it."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...mcmc.chain import Piece
from ...support.records import damaged, read_arrays, write_arrays
from ...support.store import Arrays


def _paths(folder: Path, chain: int) -> list[Path]:
    """The chain's files, as far as they join up."""
    by_start = {
        int(p.stem.split("-")[0]): p for p in (folder / f"chain-{chain}").glob("[0-9]*.npz")
    }
    paths, steps = [], 0
    while steps in by_start:
        paths.append(by_start[steps])
        steps = int(paths[-1].stem.split("-")[1])
    return paths


def write_piece(folder: Path, chain: int, piece: Piece) -> None:
    after, arrays = int(piece.state["steps"]), piece._asdict()
    name = f"chain-{chain}/{after - len(piece.draws):09d}-{after:09d}.npz"
    write_arrays(folder / name, arrays.pop("state") | arrays)


def _read_piece(path: Path) -> Piece:
    stored = read_arrays(path)
    try:
        # The first release kept neither of these.
        stored.setdefault("gradients", np.full(stored["draws"].shape, np.nan))
        stored.setdefault("diverged", np.zeros(len(stored["draws"]), bool))
        return Piece(stored, *(stored.pop(name) for name in Piece._fields[1:]))
    except KeyError as error:
        raise damaged(path, f"it has no {error}") from None


def last_state(folder: Path, chain: int) -> Arrays | None:
    """Where the chain goes on. Pieces that follow a deleted one are removed, to be made again."""
    paths = _paths(folder, chain)
    for stranded in set((folder / f"chain-{chain}").glob("*.npz")) - set(paths):
        stranded.unlink()
    return _read_piece(paths[-1]).state if paths else None


def read_chain(folder: Path, chain: int) -> Piece | None:
    """All pieces of a chain as one."""
    if not (pieces := [_read_piece(path) for path in _paths(folder, chain)]):
        return None
    states, *arrays = zip(*pieces, strict=True)
    return Piece(states[-1], *map(np.concatenate, arrays))


def read_chains(folder: Path, count: int) -> list[Piece]:
    """The chains that have begun."""
    return [whole for chain in range(count) if (whole := read_chain(folder, chain)) is not None]
