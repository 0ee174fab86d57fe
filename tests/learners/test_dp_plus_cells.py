"""The cells that the search finds with bit masks, against their definition."""

import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cgbench.search.exact import workspace
from cgbench.search.exact.depth_two.cells import WORD, prepare_cells
from cgbench.search.exact.table import rank_table
from cgbench.search.problem import Problem
from cgbench.search.threads import Team


def by_definition(ranks, labels, parts_classes):
    """For each cell its last position, its class there, and whether a stump may cut after it."""
    classes = {rank: set(labels[ranks == rank]) for rank in ranks}
    for at in range(len(ranks) - 1):
        this, following = ranks[at : at + 2]
        is_useful = this != following and len(classes[this] | classes[following]) > 1
        if is_useful or (parts_classes and labels[at] != labels[at + 1]):
            yield at, labels[at], is_useful
    if len(ranks):
        yield len(ranks) - 1, labels[-1], True


@given(st.integers(0, 2**32), st.integers(2, 4), st.sampled_from([0.01, 0.1, 1]))
def test_cells_are_as_defined_even_in_values_that_span_several_words(seed, n_classes, mixed):
    rng = np.random.default_rng(seed)
    n_rows = WORD * rng.integers(1, 8) + rng.integers(-1, 3)
    columns = [rng.integers(0, n_values, n_rows) for n_values in (1, 3, 8, 100)]
    features = np.column_stack([*columns, rng.random(n_rows)])
    labels = rng.integers(0, n_classes, n_rows) * (rng.random(n_rows) < mixed)
    labels[:n_classes] = range(n_classes)
    ranked = rank_table(Problem(features, labels, np.ones(n_rows), n_classes, 2), 1, 0, Team(1))
    rows, n_steps = ranked.rows, int(ranked.rows.start[-1])
    node = workspace.new_descent(
        workspace.new_worker(ranked.table, n_steps, Team(1).stop), n_steps, 2
    )
    node.rows = rows
    prepare_cells(node)

    ends, kinds = [], []
    for ranks, (start, stop) in zip(ranked.ranks, itertools.pairwise(rows.start), strict=True):
        order = rows.order[start:stop]
        for at, label, cuts in by_definition(
            ranks[order], ranked.table.labels[order], n_classes > 2
        ):
            ends.append(start + at)
            kinds.append(2 * label + cuts)
    scan = node.worker.scan
    assert np.flatnonzero(scan.ends_cell[:n_steps]).tolist() == ends
    assert scan.cell_kind[: scan.n_cells].tolist() == (kinds if n_classes > 2 else [])
