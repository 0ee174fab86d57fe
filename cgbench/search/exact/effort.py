"""The work that a search may do, and has done. Unlike seconds, it repeats from run to run."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from cgbench.search.exact.state import NEVER


@dataclass
class Effort:
    """In elementary steps. Between two steps of a search, it can `tell` a listener of the work."""

    allowed: int
    done: int = 0
    listener: Callable[[int], None] | None = None
    _told: int = 0

    @classmethod
    def of(cls, allowed: float) -> Effort:
        return cls(int(min(allowed, NEVER)))

    def tell(self) -> None:
        work, self._told = self.done - self._told, self.done
        if self.listener:
            self.listener(work)

    @contextmanager
    def part(self, allowed: float) -> Iterator[Effort]:
        """For a search of its own, whose work then counts as done here too."""
        part = Effort.of(allowed)
        part.listener = self.listener
        yield part
        self.done, self._told = self.done + part.done, self._told + part._told

    @property
    def left(self) -> int:
        return self.allowed - self.done

    @contextmanager
    def limited_to(self, work: float) -> Iterator[None]:
        whole, self.allowed = self.allowed, int(min(self.allowed, work))
        yield
        self.allowed = whole
