"""The work that a search may do, and has done. Unlike seconds, it repeats from run to run."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from cgbench.search.exact.state import NEVER


@dataclass
class Effort:
    """In elementary steps."""

    allowed: int
    done: int = 0

    @classmethod
    def of(cls, allowed: float) -> Effort:
        return cls(int(min(allowed, NEVER)))

    @property
    def left(self) -> int:
        return self.allowed - self.done

    @contextmanager
    def limited_to(self, work: float) -> Iterator[None]:
        whole, self.allowed = self.allowed, int(min(self.allowed, work))
        yield
        self.allowed = whole
