"""What a goal allows and covers, who refuses one, and what an incumbent keeps."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cgbench.search.clock import Clock
from cgbench.search.exact.by_depth.fit import search_by_depth
from cgbench.search.exact.by_size.fit import search_by_size
from cgbench.search.exact.search import search_thresholds
from cgbench.search.exact.table import rank_table
from cgbench.search.goal import ANY_DEPTH, SETS, Goal, RefusedGoal
from cgbench.search.greedy.cart import greedy_tree
from cgbench.search.incumbent import Incumbent
from cgbench.search.problem import Problem
from cgbench.search.soft.objective import Objective
from cgbench.search.soft.search import BeamSettings
from cgbench.search.threads import Team

RNG = np.random.default_rng(0)
NOISE = Problem(RNG.random((60, 3)), RNG.integers(2, size=60), np.ones(60), 2, 3)

goals = st.builds(
    Goal,
    st.integers(1, 4),
    st.none() | st.integers(1, 9),
    st.sampled_from([1, 2, 5, 12]),
    st.sampled_from([0, 0.1, 0.3]),
)


@given(goals, goals)
def test_a_goal_allows_its_own_trees_and_those_of_a_goal_that_it_covers(ours, theirs):
    tree = greedy_tree(NOISE, theirs)
    fewest = np.unique(tree.apply(NOISE.features), return_counts=True)[1].min()
    keeps_limits = (
        tree.depth <= ours.depth
        and tree.n_leaves <= (ours.max_leaves or 99)
        and fewest >= max(ours.min_samples_leaf, 60 * ours.min_weight_fraction_leaf)
    )
    assert theirs.allows(tree) and theirs.covers(theirs)
    assert ours.allows(tree) == keeps_limits >= ours.covers(theirs)


def exact(search):
    return lambda goal: search(NOISE, rank_table(NOISE, 1, 0, Team(1)), goal, 1e6, Team(1))


@pytest.mark.parametrize(
    ("engine", "goal", "refused"),
    [
        (exact(search_by_depth), Goal(1, max_leaves=1), "search by depth does not take max_leaves"),
        (exact(search_by_depth), Goal(ANY_DEPTH), "an open depth"),
        (exact(search_by_size), Goal(6), "a depth without max_leaves"),
        (exact(search_by_size), Goal(3, 4, splits=SETS), "splits"),
        (
            lambda goal: search_thresholds(NOISE, goal, 1e6, Team(1)),
            Goal(3, min_weight_fraction_leaf=0.1),
            "min_weight_fraction_leaf",
        ),
        (lambda goal: greedy_tree(NOISE, goal), Goal(3, splits=SETS), "CART does not take splits"),
        (
            lambda goal: BeamSettings(Objective(1, 0), goal, 1e6, 100),
            Goal(3, leaf_penalty=1),
            "soft labels does not take leaf_penalty",
        ),
    ],
)
def test_an_engine_names_the_term_that_it_would_ignore(engine, goal, refused):
    with pytest.raises(RefusedGoal, match=refused):
        engine(goal)


def test_a_score_is_less_the_penalties():
    tree = greedy_tree(NOISE, goal := Goal(3))
    right = (tree.predict(NOISE.features) == NOISE.labels).sum()
    assert (
        replace(goal, leaf_penalty=1.5).score(tree, NOISE)
        == right - 1.5 * tree.n_leaves
        < right - 3
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_an_incumbent_keeps_only_progress(sign):
    best = Incumbent("first", sign * 3, sign * 10, Clock(1), minimises=sign < 0)
    offers = [("worse", 2), ("equal", 3), ("better", 5)]
    assert [best.offer(tree, sign * value) for tree, value in offers] == [False, False, True]
    for bound in (11, 7, 8):
        best.tighten(sign * bound)
    assert best.tree == "better"
    assert [(sign * v, sign * b) for _, v, b in best.history] == [(3, 10), (5, 10), (5, 7)]
