"""When work has to stop: at a time, or as soon as its job is cancelled."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

from .checks import require_number
from .progress import is_cancelled


@dataclass(frozen=True)
class Deadline:
    """`end` is as `time.time` counts, so that it means the same to a worker.

    Cancelling is seen in this process only; calls that run elsewhere are abandoned.
    """

    end: float = math.inf

    @classmethod
    def within(cls, time_limit: float | None) -> Deadline:
        """Early enough for the results to be written within the limit, in s."""
        if time_limit is None:
            return cls()
        time_limit = require_number("the time limit", time_limit, positive=True)
        return cls(time.time() + time_limit - min(0.05 * time_limit, 10))

    @property
    def is_set(self) -> bool:
        return self.end < math.inf

    @property
    def left(self) -> float:
        """The time that is left, in s."""
        return 0.0 if is_cancelled() else max(self.end - time.time(), 0.0)

    @property
    def passed(self) -> bool:
        return self.left <= 0

    def shifted(self, seconds: float) -> Deadline:
        return Deadline(self.end + seconds)

    def share(self, fraction: float) -> Deadline:
        """When this fraction of the time that is left has gone."""
        return Deadline(min(self.end, time.time() + fraction * self.left))

    def at_most(self, seconds: float) -> Deadline:
        """This deadline, or so many seconds from now if that is sooner."""
        return Deadline(min(self.end, time.time() + seconds))


NEVER = Deadline()
