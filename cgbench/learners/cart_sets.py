"""`cart-sets`: scikit-learn's tree with its own splits on sets of categories, from version 1.10."""

import numpy as np
from sklearn.tree import DecisionTreeClassifier

from cgbench.learners.parameters import CartSetsParameters
from cgbench.search.libraries import in_library
from cgbench.search.problem import Fit, Problem
from cgbench.trees import Branch
from cgbench.trees.coded import Coded
from cgbench.trees.node_tests import ABOVE_ALL, LEFT, RIGHT, one_of
from cgbench.trees.tree import widen_thresholds


def fit_cart_sets(problem: Problem, parameters: CartSetsParameters) -> Fit:
    """Its tree as one of ours, which sends every row the same way."""
    rows = problem.rows if isinstance(problem.rows, Coded) else Coded.of_numbers(problem.features)
    model = DecisionTreeClassifier(
        max_depth=problem.depth,
        min_samples_leaf=parameters.min_samples_leaf,
        categorical_features=list(rows.blocks) or None,
        random_state=problem.seed,
    )
    with in_library():
        nodes = model.fit(problem.features, problem.labels, sample_weight=problem.weights).tree_

    def branch(node: int) -> Branch | None:
        if nodes.children_left[node] < 0:
            return None
        left, right = branch(nodes.children_left[node]), branch(nodes.children_right[node])
        column, gaps = nodes.feature[node], LEFT if nodes.missing_go_to_left[node] else RIGHT
        first = int(rows.starts[column])
        if column not in rows.blocks:
            cut = nodes.threshold[node : node + 1]
            threshold = float(widen_thresholds(cut)[0]) if np.isfinite(cut[0]) else ABOVE_ALL
            return Branch(first, threshold, left, right, gaps)
        values = rows.columns[column]
        codes = np.unique(values[~np.isnan(values)])
        ranks = np.arange(len(codes))
        goes_left = (nodes._left_cat_bitset[node][ranks // 32] >> (ranks % 32)) & 1 == 1
        # It sends an unseen category with the missing values, and our tests send one left.
        apart = codes[goes_left == (gaps == RIGHT)].astype(int)
        sides = (left, right) if gaps == LEFT else (right, left)
        return Branch.of(one_of(first + apart, LEFT), *sides)

    return Fit(problem.tree(branch(0)), "done")
