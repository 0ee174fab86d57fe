"""Route rows through a tree, and sum them by leaf, in compiled code."""

from typing import NamedTuple

import numpy as np

from cgbench.native.kernels import step
from cgbench.search.soft.data import SoftData
from cgbench.search.soft.objective import CLASSES
from cgbench.trees import Branch
from cgbench.trees.node_tests import LEFT

COLUMN, RIGHT_CHILD, MISSING_GO_RIGHT, IS_SET = range(4)
MEMBER, SEEN = 1, 2  # bits of a category at a node


class Reached(NamedTuple):
    """The node that each of some rows ends at. `n_levels` is what the sets pay for."""

    reached: np.ndarray
    is_leaf: np.ndarray  # [node]
    n_levels: int


def route(data: SoftData, tree: Branch | None, rows: np.ndarray) -> Reached:
    nodes: list[list[int]] = []
    branches: list[Branch | None] = []

    def add(branch: Branch | None) -> None:
        nodes.append(node := [-1, 0, 0, 0])
        branches.append(branch)
        if branch:
            add(branch.left)
            column = data.column_of[branch.feature]
            is_set = data.kinds[column].n_categories > 0 and branch.threshold < 1
            node[:] = column, len(nodes), branch.gaps != LEFT, is_set
            add(branch.right)

    add(tree)
    packed, reached = np.array(nodes), np.empty(len(rows), np.int64)
    thresholds = np.array([branch.threshold if branch else 0.0 for branch in branches])
    categories = np.zeros((len(nodes), data.most_categories + 1), np.int8)
    for at, branch in enumerate(branches):
        if branch and nodes[at][IS_SET]:
            first = data.rows.starts[nodes[at][COLUMN]]
            categories[at, np.subtract(branch.members or branch.feature, first)] = MEMBER
    _walk(data.features, packed, thresholds, categories, rows, reached)
    n_levels = np.maximum(np.count_nonzero(categories >= SEEN, axis=1) - 2, 0).sum()
    return Reached(reached, packed[:, COLUMN] < 0, int(n_levels))


def node_sums(data: SoftData, rows: np.ndarray, reached: np.ndarray, n_nodes: int) -> np.ndarray:
    """[node, channel], of the rows that end there."""
    sums = np.zeros((n_nodes, data.channels.shape[1]))
    _add_up(data.channels, rows, reached, sums)
    return sums


@step
def _walk(
    features: np.ndarray,
    nodes: np.ndarray,
    thresholds: np.ndarray,
    categories: np.ndarray,
    rows: np.ndarray,
    reached: np.ndarray,
) -> None:
    for at, row in enumerate(rows):
        node = 0
        while nodes[node, COLUMN] >= 0:
            value = features[row, nodes[node, COLUMN]]
            if nodes[node, IS_SET]:
                code = -1 if np.isnan(value) else int(value)
                goes_right = categories[node, code] & MEMBER
                categories[node, code] |= SEEN
            else:
                goes_right = value > thresholds[node]
            goes_right = nodes[node, MISSING_GO_RIGHT] if np.isnan(value) else goes_right
            node += 1 + goes_right * (nodes[node, RIGHT_CHILD] - node - 1)
        reached[at] = node


@step
def _add_up(channels: np.ndarray, rows: np.ndarray, reached: np.ndarray, sums: np.ndarray) -> None:
    for at, row in enumerate(rows):
        for channel in range(channels.shape[1]):
            sums[reached[at], channel] += channels[row, channel]


@step
def note_leads(
    channels: np.ndarray,
    rows: np.ndarray,
    on_left: np.ndarray,
    on_right: np.ndarray,
    rewards: np.ndarray,
    leads: np.ndarray,
) -> None:
    """What each row earns more at its node `on_left` than at that `on_right`."""
    for at, row in enumerate(rows):
        lead, left, right = 0.0, rewards[on_left[at]], rewards[on_right[at]]
        for label in range(len(left)):
            lead += channels[row, CLASSES + label] * (left[label] - right[label])
        leads[at] = lead
