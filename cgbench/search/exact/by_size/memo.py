"""Remember the front of each set of rows, in bounded memory. Sets are named as in `cache`.

When the memory is full, the entries that took the least work give way.
"""

import numpy as np

from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int64s, scratch, tail
from cgbench.search.exact.by_size.fronts import offer
from cgbench.search.exact.by_size.state import DEEP, Front, Memo, Search
from cgbench.search.exact.state import NEVER, copy

MARK, CHECK, WIDTH, SEARCHED, SHALLOW, WORTH, SLOTS = range(7)
LOWER, UPPER, TREE, SLOT = range(4)
MOST_WORDS, FIRST_PLACES = 2**25, 2**10  # 268 MB, and at most a quarter of that for the index
PLACE_BITS = 32  # A word of the index has an entry's place, and above it a part of its mark.
BY_DEPTH = 0x1E3779B97F4A7C15 >> 8  # gives a set another name at each depth
REPLACED = -1  # the worth of an entry that a wider one has taken over from


def new_memo(width: int) -> Memo:
    most_words = max(MOST_WORDS, 4 * (SLOTS + SLOT * width))
    most_places = max(FIRST_PLACES, 2 << (most_words // (SLOTS + SLOT)).bit_length())
    memo = Memo(words=scratch(most_words), most_words=most_words, index=scratch(most_places))
    forget(memo)
    return memo


def forget(memo: Memo) -> None:
    memo.n_words, memo.n_entries, memo.index_mask = 1, 0, FIRST_PLACES - 1
    memo.index[:FIRST_PLACES] = np.int64(0)


@routine
def recall(search: Search, front: Front) -> None:
    """Add what is remembered to what the front knows."""
    memo = search.memo
    search.worker.work += 150
    place = memo.index[_find(memo, _key(front), front.check)] & (1 << PLACE_BITS) - 1
    if place:
        entry = tail(memo.words, place)
        front.searched, front.shallow = entry[SEARCHED], entry[SHALLOW]
        if entry[WIDTH] < front.width:
            front.searched = 0
            front.shallow *= entry[WIDTH] > DEEP
        for slot in range(min(front.width, entry[WIDTH])):
            known = tail(entry, SLOTS + SLOT * slot)
            front.lower[slot] = max(front.lower[slot], known[LOWER])
            offer(front, slot, known[UPPER], known[TREE])
            assert front.lower[slot] <= front.upper[slot], "what is remembered does not fit"


@routine
def remember(search: Search, front: Front, work: int) -> None:
    """The front must have been recalled. `work` is what it has taken since."""
    memo, mark, size = search.memo, _key(front), SLOTS + SLOT * front.width
    if memo.n_words + size > memo.most_words:
        _thin_out(memo, size)
    if 2 * memo.n_entries >= memo.index_mask:
        _reindex(memo, 2 * memo.index_mask + 1)
    at = _find(memo, mark, front.check)
    place, worth = memo.index[at] & (1 << PLACE_BITS) - 1, 0
    entry = tail(memo.words, place)
    if place:
        worth = entry[WORTH]
    if place == 0 or entry[WIDTH] < front.width:
        if place:
            entry[WORTH] = REPLACED
        memo.n_entries += place == 0
        memo.index[at], entry = _tagged(mark, memo.n_words), tail(memo.words, memo.n_words)
        memo.n_words += size
        entry[MARK], entry[CHECK], entry[WIDTH] = mark, front.check, front.width
    entry[WORTH] = worth + work
    if entry[WIDTH] == front.width:
        entry[SEARCHED], entry[SHALLOW] = front.searched, front.shallow
    for slot in range(front.width):
        known = tail(entry, SLOTS + SLOT * slot)
        assert front.lower[slot] <= front.upper[slot], "a bound passes a known tree"
        known[LOWER], known[UPPER] = front.lower[slot], front.upper[slot]
        known[TREE] = front.tree[slot]
    search.worker.work += 150


@inlined
def _key(front: Front) -> int:
    return front.mark ^ front.depth * BY_DEPTH


@inlined
def _tagged(mark: int, place: int) -> int:
    return (mark >> PLACE_BITS << PLACE_BITS) + place


@inlined
def _find(memo: Memo, mark: int, check: int) -> int:
    """Where in the index this name is, or would go."""
    index, at = memo.index, mark & memo.index_mask
    while index[at]:
        if index[at] >> PLACE_BITS == mark >> PLACE_BITS:
            entry = tail(memo.words, index[at] & (1 << PLACE_BITS) - 1)
            if entry[MARK] == mark and entry[CHECK] == check:
                break
        at = at + 1 & memo.index_mask
    return at


@inlined
def _size(entry: Int64s) -> int:
    return SLOTS + SLOT * entry[WIDTH]


@routine
def _reindex(memo: Memo, index_mask: int) -> None:
    index, place = memo.index, 1
    memo.index_mask, memo.n_entries = index_mask, 0
    for at in range(index_mask + 1):
        index[at] = 0
    while place < memo.n_words:
        entry = tail(memo.words, place)
        if entry[WORTH] != REPLACED:
            at = entry[MARK] & index_mask
            while index[at]:
                at = at + 1 & index_mask
            index[at] = _tagged(entry[MARK], place)
            memo.n_entries += 1
        place += _size(entry)


@routine
def _thin_out(memo: Memo, wanted: int) -> None:
    """Free at least a third of the memory, and the words that are `wanted`."""
    least = 1
    while least < NEVER and 3 * (_words_from(memo, least) + wanted) > 2 * memo.most_words:
        least *= 4
    place, kept = 1, 1
    while place < memo.n_words:
        entry = tail(memo.words, place)
        size = _size(entry)
        if entry[WORTH] >= least:
            copy(entry, tail(memo.words, kept), size)
            kept += size
        place += size
    memo.n_words = kept
    _reindex(memo, memo.index_mask)


@inlined
def _words_from(memo: Memo, least_worth: int) -> int:
    place, count = 1, 0
    while place < memo.n_words:
        entry = tail(memo.words, place)
        count += _size(entry) * (entry[WORTH] >= least_worth)
        place += _size(entry)
    return count
