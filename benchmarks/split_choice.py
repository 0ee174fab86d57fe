"""What it gains that a node keeps its most frequent splits, which the authors' code does not do."""

from collections import Counter
from statistics import fmean

import numpy as np

from benchmarks.job import sources
from benchmarks.measure import Bench, show
from cgbench.data.catalogue import group_entries
from cgbench.data.protocols import N_SPLITS
from cgbench.data.splits import make_split
from cgbench.learners.paper.dp import best_choice
from cgbench.learners.paper.restricted import merge_rows, path_gains
from cgbench.learners.paper.sampling import Split, count_splits, keep_most_frequent
from cgbench.learners.parameters import SamplingParameters
from cgbench.report import published
from cgbench.search.clock import Clock
from cgbench.search.greedy.cart import binned, sklearn_tree
from cgbench.search.problem import Problem

DEPTH, SHUFFLES = 4, 5


def _accuracies(problem: Problem) -> tuple[float, float]:
    """Of the best tree over the most frequent splits, and over as many drawn at random."""
    parameters, clock, cart = SamplingParameters(), Clock(np.inf), sklearn_tree(problem)
    counted, _, _ = count_splits(problem, binned(problem), parameters, clock)
    rng = np.random.default_rng(problem.seed)

    def best(frequencies: list[Counter[Split]]) -> float:
        sets = keep_most_frequent(problem, parameters, frequencies, cart)
        choice = best_choice(path_gains(sets, merge_rows(problem, sets, clock), clock))
        return 100 * problem.score(problem.tree(sets.branches(choice))) / problem.total_weight

    def once_each(splits: Counter[Split]) -> Counter[Split]:
        return Counter(sorted(splits, key=lambda _: rng.random()))

    return best(counted), fmean(best(list(map(once_each, counted))) for _ in range(SHUFFLES))


def split_choice(bench: Bench) -> None:
    names, figures = [], []
    for entry in group_entries("small"):
        dataset, found = sources().load(entry)[0], []
        for split in (make_split(dataset, number) for number in range(N_SPLITS)):
            rows = split.train_features, split.train_labels, np.ones(len(split.train_labels))
            found.append(_accuracies(Problem(*rows, len(dataset.class_names), DEPTH)))
        paper = published.accuracies()[entry.name, DEPTH, "cgh", "train"]
        names.append(entry.name)
        figures.append([*np.mean(found, axis=0), paper])
    table = zip([*names, "mean"], [*figures, np.mean(figures, axis=0)], strict=True)
    headers = ["data", "most frequent", "at random", "paper (published)"]
    title = f"Training accuracy (%) at depth {DEPTH} over all splits, by the choice of candidates"
    show(title, headers, [[name, *row] for name, row in table])
