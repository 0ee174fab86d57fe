"""Remember the bounds and the best tree of each set of rows, in bounded memory.

A set is known only by its name, the XOR of its rows' marks. Of a name's 128 bits, 104 are drawn
afresh for each table. A look-up compares two entries, so whatever the table, a billion look-ups
take one set for another with a chance of 1e-22.
"""

import itertools

import numpy as np

from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int64s, either, prefetch, tail
from cgbench.search.exact.state import NEVER, Cache, SearchTask, Worker, copy

MARK, CHECK, UPPER, LOWER, RELAXED, SEARCHED, TREE = range(7)
GROWTH = 4
AHEAD = 16  # entries whose places are fetched while one is moved
SLOT_BITS = 24  # at most so many of a mark's lowest bits choose its slot

_unforeseeable = np.random.PCG64()


def new_marks(fixed: np.ndarray) -> np.ndarray:
    """`RankTable.marks`. The bits that choose a slot are those of `fixed`, so that work repeats.

    Were the others known too, a table could be built in which two sets have one name.
    """
    marks = _unforeseeable.random_raw(len(fixed)).view(np.int64)
    marks[::2] = marks[::2] << SLOT_BITS | fixed[::2] & (1 << SLOT_BITS) - 1
    return marks


def new_cache(depth: int, n_slots: int) -> Cache:
    """With `n_slots` for depth two, a power of two, and a quarter as many for each level above.

    That is at most 120 bytes for each of the `n_slots`, from 65,536 on.
    """
    slots = [max(4, n_slots >> 2 * (at - 2)) if at >= 2 else 0 for at in range(depth + 1)]
    offset = [0, *itertools.accumulate(n * (TREE + 2**at // 2) for at, n in enumerate(slots))]
    return Cache(
        words=np.zeros(offset[-1], np.int64),
        offset=np.array(offset),
        slot_mask=np.array([n - 1 for n in slots]),
        used=np.empty(sum(slots), np.int64),
    )


def with_room(cache: Cache, n_entries: int, most_slots: int) -> Cache:
    """This cache, or a larger one with its entries if so many would crowd it."""
    n_slots = wanted = int(cache.slot_mask[2]) + 1
    while 2 * n_entries > wanted and wanted < most_slots:
        wanted = min(GROWTH * wanted, most_slots)
    if wanted == n_slots:
        return cache
    larger = new_cache(len(cache.slot_mask) - 1, wanted)
    pour(cache, larger)
    return larger


@routine
def recall(worker: Worker, task: SearchTask) -> None:
    """Add what is remembered of the task to what it knows."""
    entry = _likeliest(worker, task.depth, task.mark, task.check)
    worker.work += 200
    if entry[MARK] == task.mark and entry[CHECK] == task.check:
        assert entry[TREE] < 1 << task.depth, "a remembered tree is too deep"
        assert task.lower <= entry[UPPER], "a bound passes a remembered tree"
        task.lower = max(task.lower, entry[LOWER])
        task.relaxed = max(task.relaxed, entry[RELAXED])
        task.upper, task.searched = entry[UPPER], entry[SEARCHED]
        copy(tail(entry, TREE), task.tree, entry[TREE] + 1)


@inlined
def recalled_bounds(worker: Worker, depth: int, mark: int, check: int) -> tuple[int, int, int]:
    """The relaxed, the lower and the upper bound that are remembered for these rows."""
    entry = _likeliest(worker, depth, mark, check)
    is_known = (entry[MARK] == mark) & (entry[CHECK] == check)
    relaxed, lower = either(is_known, entry[RELAXED], 0), either(is_known, entry[LOWER], 0)
    return relaxed, lower, either(is_known, entry[UPPER], NEVER)


@inlined
def expect(worker: Worker, depth: int, mark: int) -> None:
    """Start to fetch an entry from memory."""
    prefetch(_entry(worker.own, depth, mark))
    prefetch(_entry(worker.shared, depth, mark))


@inlined
def _likeliest(worker: Worker, depth: int, mark: int, check: int) -> Int64s:
    entry = _entry(worker.own, depth, mark)
    is_own = entry[MARK] == mark and entry[CHECK] == check
    return entry if is_own else _entry(worker.shared, depth, mark)


@routine
def remember(worker: Worker, task: SearchTask) -> None:
    assert task.lower <= task.upper, "a bound passes a known tree"
    entry = _claim(worker.own, task.depth, task.mark)
    entry[MARK], entry[CHECK], entry[SEARCHED] = task.mark, task.check, task.searched
    entry[UPPER], entry[LOWER], entry[RELAXED] = task.upper, task.lower, task.relaxed
    copy(task.tree, tail(entry, TREE), task.tree[0] + 1)
    worker.work += 200


@routine
def pour(source: Cache, target: Cache) -> None:
    """Move every entry."""
    for at in range(source.n_used):
        coming = source.used[min(at + AHEAD, source.n_used - 1)]
        prefetch(_entry(target, coming & 15, source.words[(coming >> 4) + MARK]))
        prefetch(tail(source.words, source.used[min(at + 2 * AHEAD, source.n_used - 1)] >> 4))
        entry, depth = tail(source.words, source.used[at] >> 4), source.used[at] & 15
        copy(entry, _claim(target, depth, entry[MARK]), TREE + entry[TREE] + 1)
        entry[MARK] = entry[CHECK] = entry[TREE] = 0
    source.n_used = 0


@inlined
def _place(cache: Cache, depth: int, mark: int) -> int:
    return cache.offset[depth] + (mark & cache.slot_mask[depth]) * (TREE + (1 << depth - 1))


@inlined
def _entry(cache: Cache, depth: int, mark: int) -> Int64s:
    return tail(cache.words, _place(cache, depth, mark))


@inlined
def _claim(cache: Cache, depth: int, mark: int) -> Int64s:
    place = _place(cache, depth, mark)
    if cache.words[place + TREE] == 0:
        cache.used[cache.n_used] = 16 * place + depth
        cache.n_used += 1
    return tail(cache.words, place)
