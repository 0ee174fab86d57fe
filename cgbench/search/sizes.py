"""Work that is done for a tree of each size, and for only a few sizes once time has run out."""

from collections.abc import Callable, Sequence

from cgbench.search.threads import Item, Result, Team


def is_due(size: int, n_sizes: int, team: Team) -> bool:
    """After the time limit, only the sizes 1, 2, 4, 8, ... and the last get a tree of their own."""
    return not team.is_stopped or size.bit_count() == 1 or size == n_sizes


def for_each_size(do: Callable[[Item], Result], items: Sequence[Item], team: Team) -> list[Result]:
    """A size that is not due, or that has the same item, gets the result of a smaller one."""
    results: list[Result] = []
    done = object()
    for size, item in enumerate(items, 1):
        if item is not done and is_due(size, len(items), team):
            done, result = item, do(item)
        results.append(result)
    return results
