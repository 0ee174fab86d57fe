"""Tables built so that different sets of rows have the same XOR of marks."""

import numpy as np
import pytest

from cgbench.learners.dp_plus import fit_dp_plus
from cgbench.learners.parameters import DpPlusParameters
from cgbench.search.exact import cache, table
from cgbench.search.exact.by_depth import rounds
from cgbench.search.problem import Problem

N_ROWS = 600
LABELS = np.arange(N_ROWS) * 2 // N_ROWS  # The search keeps rows in the order of their classes.
FIXED = np.random.PCG64(0).random_raw(2 * N_ROWS).reshape(-1, 2)


def cancelling(rows, n_words):
    """Most of these rows, whose fixed marks XOR to zero. By elimination over GF(2)."""
    basis, all_chosen = {}, set()
    for row in rows:
        mark, chosen = int.from_bytes(FIXED[row, :n_words].tobytes()), {row}
        while mark and (top := mark.bit_length()) in basis:
            mark, chosen = mark ^ basis[top][0], chosen ^ basis[top][1]
        if mark:
            basis[top] = mark, chosen
        else:
            all_chosen ^= chosen
    return sorted(all_chosen)


def colliding(n_words, is_opposite, is_binary):
    """Only with the second feature at the root is a tree perfect. The first has the same mark."""
    rng = np.random.default_rng(0)
    first = LABELS ^ (rng.random(N_ROWS) < 0.4)  # It looks better, and so is tried first.
    second = first.copy()
    second[cancelling(rng.permutation(N_ROWS)[: N_ROWS // 2].tolist(), n_words)] ^= 1
    a, b, c, d = rng.integers(0, 2, (4, N_ROWS))
    b, d = np.where(second, a ^ LABELS, b), np.where(second, d, c ^ LABELS)
    serial = rng.permutation(N_ROWS)[:, None] >> np.arange(10) & 1  # keeps the rows distinct
    serial[0, 0] += 0 if is_binary else 2
    features = np.column_stack([first, second ^ is_opposite, a, b, c, d, serial])
    return Problem(features * 1.0, LABELS, np.ones(N_ROWS), 2, depth=3)


def proved(problem):
    found = fit_dp_plus(problem, DpPlusParameters())
    assert found.status == "optimal"
    return found.bound


@pytest.mark.parametrize("is_opposite", [0, 1])
def test_features_with_one_mark_are_told_apart_by_their_rows(monkeypatch, is_opposite):
    def marks_with_a_known_half(fixed):
        marks = cache.new_marks(fixed)
        marks[::2] = fixed[::2]
        return marks

    monkeypatch.setattr(table, "new_marks", marks_with_a_known_half)
    assert proved(colliding(1, is_opposite, is_binary=True)) == N_ROWS


def test_a_table_built_against_fixed_marks_fools_only_those(monkeypatch):
    problem = colliding(2, is_opposite=0, is_binary=False)
    assert proved(problem) == N_ROWS
    monkeypatch.setattr(table, "new_marks", lambda fixed: fixed)
    assert proved(problem) < N_ROWS


def test_only_the_bits_that_choose_a_slot_are_the_same_in_every_fit():
    fixed = FIXED.ravel().view(np.int64)
    differing = np.bitwise_or.reduce(
        (cache.new_marks(fixed) ^ cache.new_marks(fixed)).reshape(-1, 2)
    )
    assert differing.tolist() == [-(2**24), -1]
    assert max(rounds.SHARED_SLOTS, rounds.OWN_SLOTS) <= 2**24
