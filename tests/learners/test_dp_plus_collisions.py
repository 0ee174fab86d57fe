"""Tables built so that different sets of rows have the same XOR of marks."""

import numpy as np
import pytest
from oracles import best_over_all_trees

from cgbench.learners.dp_plus import cache, fit_dp_plus, rounds, table
from cgbench.learners.parameters import DpPlusParameters
from cgbench.learners.problem import Problem

N_ROWS = 600
LABELS = np.arange(N_ROWS) * 2 // N_ROWS  # The search keeps rows in the order of their classes.
FIXED = np.random.PCG64(0).random_raw(2 * N_ROWS).reshape(-1, 2)


def cancelling(rows, n_words):
    """Some of these rows, the XOR of whose fixed marks is zero, by elimination over GF(2)."""
    basis = {}
    for row in rows:
        mark, chosen = int.from_bytes(FIXED[row, :n_words].tobytes()), {row}
        while mark and (top := mark.bit_length()) in basis:
            mark, chosen = mark ^ basis[top][0], chosen ^ basis[top][1]
        if not mark:
            return sorted(chosen)
        basis[top] = mark, chosen
    raise AssertionError("too few rows")


def colliding(n_words, seed, is_opposite, levels):
    """The second feature is the first but for rows that cancel, and tells more of the class."""
    rng = np.random.default_rng(seed)
    first = rng.integers(0, 2, N_ROWS)
    second = first.copy()
    second[cancelling(np.flatnonzero(first != LABELS).tolist(), n_words)] ^= 1
    # The rest keep the rows distinct.
    serial = rng.permutation(N_ROWS)[:, None] >> np.arange(10) & 1
    serial[0, 0] = levels - 1 if levels > 2 else serial[0, 0]
    features = np.column_stack([first, second ^ is_opposite, serial])
    return Problem(features * 1.0, LABELS, np.ones(N_ROWS), 2, depth=3)


def assert_truly_optimal(problem):
    found = fit_dp_plus(problem, DpPlusParameters())
    assert (found.status, found.bound) == ("optimal", best_over_all_trees(problem)[0])


@pytest.mark.parametrize("is_opposite", [0, 1])
def test_features_with_one_mark_are_told_apart_by_their_rows(monkeypatch, is_opposite):
    def marks_with_a_known_half(fixed):
        marks = cache.new_marks(fixed)
        marks[::2] = fixed[::2]
        return marks

    monkeypatch.setattr(table, "new_marks", marks_with_a_known_half)
    assert_truly_optimal(colliding(1, 0, is_opposite, levels=2))


def test_a_table_built_against_fixed_marks_fools_only_those(monkeypatch):
    problem = colliding(2, 0, 0, levels=3)
    assert_truly_optimal(problem)
    monkeypatch.setattr(table, "new_marks", lambda fixed: fixed)
    with pytest.raises(AssertionError):
        assert_truly_optimal(problem)


def test_only_the_bits_that_choose_a_slot_are_the_same_in_every_fit():
    fixed = FIXED.ravel().view(np.int64)
    differing = np.bitwise_or.reduce(
        (cache.new_marks(fixed) ^ cache.new_marks(fixed)).reshape(-1, 2)
    )
    assert differing.tolist() == [-(2**24), -1]
    assert max(rounds.SHARED_SLOTS, rounds.OWN_SLOTS) <= 2**24
