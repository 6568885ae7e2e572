"""The settings of a fit. They are stored in its run folder, and a resumed fit must repeat them.

A new setting needs a default that means what fits did before it: older runs are read with that.
"""

from dataclasses import dataclass

from ...support.checks import require_whole

RACING = "racing"
MOST_STARTS = 100_000


@dataclass(frozen=True)
class Settings:
    """Without a number of `starts`, batches of starts follow each other until the time is up."""

    start: str
    starts: int | None
    seed: int
    optimizer: str
    engine: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", require_whole("seed", self.seed, 0, 2**63 - 1))
        if self.starts is not None:
            object.__setattr__(self, "starts", require_whole("starts", self.starts, 1, MOST_STARTS))
