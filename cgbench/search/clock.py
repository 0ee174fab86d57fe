"""A fit's time limit, and the time that each of its phases took."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class OutOfTime(Exception):
    """The time limit has passed. The learner catches this and returns its best tree."""


class Clock:
    """Starts when it is made."""

    def __init__(self, limit: float) -> None:
        self.limit = float(limit)
        self.phases: dict[str, float] = defaultdict(float)
        self._start = perf_counter()

    @property
    def elapsed(self) -> float:
        return perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return self.limit - self.elapsed

    def check(self) -> None:
        if self.remaining <= 0:
            raise OutOfTime

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        start = perf_counter()
        try:
            yield
        finally:
            self.phases[name] += perf_counter() - start

    @contextmanager
    def holding_back(self, share: float) -> Iterator[None]:
        """Let the time run out early, to keep a share of it for what follows."""
        whole = self.limit
        self.limit = whole * (1 - share)
        try:
            yield
        finally:
            self.limit = whole

    def phase_seconds(self) -> dict[str, float]:
        return {name: round(seconds, 4) for name, seconds in self.phases.items()}
