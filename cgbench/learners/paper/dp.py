"""The best tree over the sampled split sets, by dynamic programming. The oracle for `cgh`."""

from collections.abc import Iterator

import numpy as np

from cgbench.learners.paper.leaf_classes import labelled
from cgbench.learners.paper.restricted import Finds, goal_gains, merge_rows
from cgbench.learners.paper.sampling import TAKES, SplitSets, sample_splits
from cgbench.learners.parameters import SamplingParameters
from cgbench.search.clock import Clock, OutOfTime
from cgbench.search.problem import RELATIVE_TOLERANCE, Fit, Problem, Status
from cgbench.search.weight_scale import at_any_scale

MAX_POINTS = 500_000  # of a front, and of the sums that are held at once

Front = tuple[np.ndarray, np.ndarray, np.ndarray]  # each subtree's gain, weight found and choice


@at_any_scale
def fit_dp(problem: Problem, parameters: SamplingParameters) -> Fit:
    """The exact optimum over the split sets that `cgh` has with the same seed."""
    goal, clock = parameters.goal(problem.depth), Clock(problem.time_limit)
    goal.require("the search over sampled splits", TAKES)
    sample = sample_splits(problem, parameters, clock)
    try:
        rows = merge_rows(problem, sample.sets, clock)
        gains, finds = goal_gains(sample.sets, rows, problem, goal, clock)
        if finds:
            choice, most = best_on_front(sample.sets, gains, finds, clock)
        else:
            choice, most = best_choice(gains), 0.0
    except OutOfTime:
        return Fit(sample.cart, "time-limit", details=sample.details())
    tree = labelled(problem.tree(sample.sets.branches(choice)), problem, goal)
    status: Status = "optimal"
    if most > (bound := goal.score(tree, problem)) + RELATIVE_TOLERANCE * goal.ceiling(problem):
        status, bound = "done", most  # The search for its leaves' classes ran out of steps.
    return Fit(tree, "time-limit" if sample.cut_short else status, bound, sample.details())


def best_choice(gains: list[np.ndarray]) -> np.ndarray:
    """Bottom up, each node's best split for every choice of the splits above it; then top down."""
    n_nodes = len(gains) - 1
    value = dict(enumerate(gains, start=n_nodes))
    best_split = {}
    for node in reversed(range(n_nodes)):
        both = value.pop(2 * node + 1) + value.pop(2 * node + 2)
        value[node], best_split[node] = both.max(axis=-1), both.argmax(axis=-1)
    choice = np.zeros(n_nodes, dtype=np.int64)
    above: dict[int, tuple[int, ...]] = {0: ()}
    for node in range(n_nodes):
        choice[node] = best_split[node][above[node]]
        above[2 * node + 1] = above[2 * node + 2] = (*above[node], choice[node])
    return choice


def best_on_front(
    sets: SplitSets, gains: list[np.ndarray], finds: Finds, clock: Clock
) -> tuple[np.ndarray, float]:
    """The best tree that keeps the floor, and its score.

    A node has a Pareto front for each choice of the splits above it: the subtrees that no other
    beats both in gain and in the weight that it finds.
    """
    n_nodes = sets.n_nodes

    def sums(node: int, above: tuple[int, ...]) -> Iterator[Front]:
        """Parts of the front, which may beat each other."""
        if (leaf := 2 * node + 1 - n_nodes) >= 0:
            gain, found = (
                (part[leaf][above][:, :, None] + part[leaf + 1][above][:, None]).ravel()
                for part in (gains, finds.found)
            )
            choices = np.zeros((len(gain), n_nodes), np.int16)
            choices[:, node] = np.arange(len(gain)) // 4
            yield gain, found, choices
            return
        for split in range(sets.first[node + 1] - sets.first[node]):
            left, right = (front(2 * node + side, (*above, split)) for side in (1, 2))
            n_blocks = 1 + len(left[0]) * len(right[0]) // MAX_POINTS
            for block in np.array_split(np.arange(len(left[0])), n_blocks):
                clock.check()
                gain, found = ((left[at][block, None] + right[at]).ravel() for at in (0, 1))
                kept = _unbeaten(gain, np.minimum(found, finds.needed))
                on_left, on_right = np.divmod(kept, len(right[0]))
                choices = left[2][block[on_left]] + right[2][on_right]
                choices[:, node] = split
                yield gain[kept], found[kept], choices

    def front(node: int, above: tuple[int, ...]) -> Front:
        held: Front = np.zeros(0), np.zeros(0), np.zeros((0, n_nodes), np.int16)
        for part in sums(node, above):
            gain, found, choices = map(np.concatenate, zip(held, part, strict=True))
            kept = _unbeaten(gain, np.minimum(found, finds.needed))
            if len(kept) > MAX_POINTS:
                raise ValueError(
                    f"under this floor dp would have to keep over {MAX_POINTS:,} subtrees at one "
                    "node. Lower the depth, or choose cgh"
                )
            held = gain[kept], found[kept], choices[kept]
        return held

    gain, _, choices = front(0, ())
    return choices[0].astype(np.int64), float(gain[0])


def _unbeaten(gain: np.ndarray, found: np.ndarray) -> np.ndarray:
    """The places of the points on the front, those that find most first."""
    order = np.lexsort((-gain, -found))
    best_so_far = np.maximum.accumulate(np.append(-np.inf, gain[order]))
    return order[gain[order] > best_so_far[:-1]]
