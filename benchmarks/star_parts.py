"""What each part of `dp-star` adds: the method with one part taken out, on the design's sets."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.job import sources
from benchmarks.measure import Bench, show
from cgbench.data.catalogue import WIDE, every_entry, group_entries
from cgbench.data.protocols import N_SPLITS
from cgbench.data.splits import make_split
from cgbench.learners.dp_star import fit_dp_star
from cgbench.learners.dp_star.committee import stacked_votes
from cgbench.learners.parameters import DpStarParameters
from cgbench.report.statistics.leads_and_ranks import lead_of
from cgbench.search.problem import Problem

DESIGN_SETS = [entry.name for entry in group_entries(WIDE)][::2]
DEPTH = 4
WHOLE = "dp-star"


def _without(*absent: str) -> Callable[..., dict[str, float]]:
    return lambda points, members: (
        dict.fromkeys(absent, 0.0)
        | stacked_votes(
            points, {name: member for name, member in members.items() if name not in absent}
        )
    )


# What stands in for names in `cgbench.learners.dp_star`.
VARIANTS: dict[str, dict[str, Any]] = {
    WHOLE: {},
    "no teachers: the search on the real rows": {"fit.MOST_TAUGHT_ROWS": 0},
    "no boosted trees among the teachers": {"committee.stacked_votes": _without("boosted trees")},
    "no searched trees among the teachers": {"committee.stacked_votes": _without("searched trees")},
    "no part of the parent's class": {"soft_labels.INHERITED": 0},
    "no real rows": {"soft_labels.REAL_SHARE": 1e-6, "soft_labels.EVEN_AT": 1e12},
    "no second opinion": {"fit.teaching_hurts": lambda *_: False},
}


def score(stand_ins: dict[str, Any], name: str, depth: int, split: int) -> tuple[float, int]:
    """Test accuracy in percent, and leaves."""
    dataset = sources().load(every_entry()[name])[0]
    rows = make_split(dataset, split)
    weights, n_classes = np.ones(len(rows.train_labels)), len(dataset.class_names)
    problem = Problem(rows.train_features, rows.train_labels, weights, n_classes, depth)
    with ExitStack() as patches:
        for target, value in stand_ins.items():
            patches.enter_context(patch(f"cgbench.learners.dp_star.{target}", value))
        tree: Any = fit_dp_star(problem, DpStarParameters()).model
    return 100 * np.mean(tree.predict(rows.test_features) == rows.test_labels), tree.n_leaves


def _score_variant(run: tuple[str, str, int]) -> tuple[float, int]:
    variant, name, split = run
    return score(VARIANTS[variant], name, DEPTH, split)


def star_parts(bench: Bench) -> None:
    runs = list(product(VARIANTS, DESIGN_SETS, range(N_SPLITS)))
    with ProcessPoolExecutor(bench.jobs) as processes:
        scores = list(processes.map(_score_variant, runs))
    by_set = pd.DataFrame(scores, pd.MultiIndex.from_tuples(runs)).groupby(level=[0, 1]).mean()
    rows = []
    for variant in VARIANTS:
        change = lead_of(by_set[0][variant] - by_set[0][WHOLE])
        accuracy, leaves = by_set.loc[variant].mean()
        interval = change.interval or (0, 0)
        rows.append([variant, accuracy, change.mean, *interval, change.won, change.lost, leaves])
    headers = ["variant", "test accuracy", "change", "95% from", "to", "won", "lost", "leaves"]
    show(f"dp-star at depth {DEPTH} on {len(DESIGN_SETS)} sets, five splits", headers, rows)
