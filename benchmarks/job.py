"""One measurement, in a process of its own. Takes a JSON request and prints a JSON answer."""

import json
import os
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from sklearn.model_selection import GridSearchCV
from sklearn.tree import DecisionTreeClassifier

from cgbench.data.catalogue import catalogue
from cgbench.data.sources import Sources
from cgbench.data.splits import make_split
from cgbench.experiment.methods import METHODS
from cgbench.learners.paper import cart_star
from cgbench.learners.paper.sampling import count_splits
from cgbench.learners.parameters import SamplingParameters
from cgbench.learners.warm_up import warm_up
from cgbench.search.clock import Clock
from cgbench.search.greedy.cart import binned
from cgbench.search.problem import Problem

MILLION = "1,000,000 x 30"
TENFOLD = "magic4 x 10"


def sources() -> Sources:
    mirror = os.environ.get("CGBENCH_MIRROR")
    return Sources(Path(mirror) if mirror else None)


def training_rows(name: str) -> tuple[np.ndarray, np.ndarray]:
    """Split 0 of one of the paper's sets, or one of two synthetic tables."""
    rng = np.random.default_rng(0)
    if name == MILLION:
        features = rng.normal(size=(1_000_000, 30))
        signal = features[:, :8] @ np.linspace(1, 0.3, 8) + features[:, 8] * features[:, 9]
        return features, np.digitize(signal + rng.normal(size=len(signal)), [-1, 1])
    if name == TENFOLD:  # Noise keeps the copies from being merged.
        features, labels = training_rows("magic4")
        copies = np.tile(features, (10, 1))
        noise = rng.normal(size=copies.shape) * 0.05 * features.std(axis=0)
        return copies + noise, np.tile(labels, 10)
    split = make_split(sources().load(catalogue()[name])[0], 0)
    return split.train_features, split.train_labels


def time_method(problem: Problem, name: str) -> dict[str, Any]:
    fit, parameters = METHODS[name].load(), METHODS[name].parameters()
    warm_up(fit, parameters)
    start = perf_counter()
    found = fit(problem, parameters)
    seconds = perf_counter() - start
    correct = int(problem.score(found.model))
    return {"seconds": seconds, "status": found.status, "correct": correct, **found.details}


def time_sampling(problem: Problem) -> dict[str, Any]:
    """Algorithm 1's loop, sorting included, then as many scikit-learn fits on 90% of the rows."""
    warm_up(METHODS["dp"].load(), SamplingParameters())
    start = perf_counter()
    _, trees, _ = count_splits(problem, binned(problem), SamplingParameters(), Clock(1e6))
    seconds, start = perf_counter() - start, perf_counter()
    rng, n_rows = np.random.default_rng(0), len(problem.labels)
    features = problem.features.astype(np.float32)
    for seed in range(trees):
        rows = rng.choice(n_rows, int(0.9 * n_rows), replace=False, shuffle=False)
        model = DecisionTreeClassifier(max_depth=problem.depth, random_state=seed)
        model.fit(features[rows], problem.labels[rows], check_input=False)
    return {"trees": trees, "seconds": seconds, "baseline": perf_counter() - start}


def time_tuning(problem: Problem) -> dict[str, Any]:
    ours = time_method(problem, "cart-star")
    tree = DecisionTreeClassifier(max_depth=problem.depth, random_state=problem.seed)
    start = perf_counter()
    with warnings.catch_warnings(action="ignore"):
        search = GridSearchCV(tree, cart_star.GRID, cv=10).fit(problem.features, problem.labels)
    same = ours["setting"] == search.best_params_
    return {"seconds": ours["seconds"], "baseline": perf_counter() - start, "same": same}


def answer(what: str, dataset: str, depth: int, **terms: Any) -> dict[str, Any]:
    features, labels = training_rows(dataset)
    problem = Problem(features, labels, np.ones(len(labels)), int(labels.max()) + 1, depth)
    problem = replace(problem, **terms)
    if what == "sampling":
        return time_sampling(problem)
    return time_tuning(problem) if what == "tuning" else time_method(problem, what)


if __name__ == "__main__":
    print(json.dumps(answer(**json.loads(sys.argv[1]))))
