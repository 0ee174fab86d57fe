"""The best tree that a search has so far, the bound on any tree, and the history of both."""

from typing import Generic, TypeVar

from cgbench.search.clock import Clock

Held = TypeVar("Held")
Value = TypeVar("Value", int, float)


class Incumbent(Generic[Held, Value]):
    """Holds the tree in the engine's own form, and its `value` in the engine's own units.

    A larger value is better, unless the engine `minimises`. `history` has the seconds, the value
    and the bound after each change.
    """

    def __init__(
        self, tree: Held, value: Value, bound: Value, clock: Clock, minimises: bool = False
    ) -> None:
        self.tree = tree
        self.value: Value = value
        self.bound: Value = bound
        self.history: list[tuple[float, Value, Value]] = [(clock.elapsed, value, bound)]
        self._clock, self._sign = clock, -1 if minimises else 1

    def offer(self, tree: Held, value: Value) -> bool:
        """Keep the tree if it is the best so far, and say so."""
        if is_better := self._sign * value > self._sign * self.value:
            self.tree, self.value = tree, value
            self.history.append((self._clock.elapsed, value, self.bound))
        return is_better

    def tighten(self, bound: Value) -> None:
        """Keep a bound on all trees if it is the tightest so far."""
        if self._sign * bound < self._sign * self.bound:
            self.bound = bound
            self.history.append((self._clock.elapsed, self.value, bound))
