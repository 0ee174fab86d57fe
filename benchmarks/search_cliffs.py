"""The time of a proof under weights and leaf sizes, and as a table grows."""

from collections.abc import Callable, Iterator, Sequence
from time import process_time
from typing import Any

import numpy as np
from sklearn.datasets import make_classification

from benchmarks.measure import Bench, Request, show
from benchmarks.search_tables import BINARY, REAL, SYNTHETIC, TALL, synthetic
from benchmarks.side_by_side import OURS, PEER_SECONDS, Row, fit, grid_rows, show_ratios, stored
from cgbench import DPTreeClassifier

LEAF_ROWS, FEWER_ROWS = 20, 20_000
ROWS, MOST_ROWS = 2_000, 34_000
# How many values a feature has, how many features there are, and the depth
KINDS = {"binary": (2, 48, 4), "five values": (5, 12, 4), "real": (0, 8, 3)}

Case = tuple[np.ndarray, np.ndarray, np.ndarray | None, dict[str, Any]]


def _against_streed(
    bench: Bench, setting: str, own: Request, its: Request, names: Sequence[str] = BINARY
) -> None:
    """A peer that runs out of time counts with that time, which flatters it."""
    errors = "balanced errors" if "class_weight" in own else "errors"
    its = its | {"cost_complexity": 0, "time_limit": PEER_SECONDS}

    def row(name: str, depth: int) -> Row:
        theirs = fit("pystreed:STreeDClassifier", name, depth, **its)
        ours = fit(OURS, name, depth, effort=1000, **own)
        if ours["status"] != "optimal" or ours[errors] > theirs[errors]:
            raise SystemExit(f"{name} at depth {depth}: {ours}, but pystreed has {theirs}")
        shape = " x ".join(map(str, np.load(f"{stored(name)}-x.npy", mmap_mode="r").shape))
        times = ours["seconds"], min(theirs["seconds"], PEER_SECONDS)
        return [shape, ours[errors], theirs[errors], *times, times[1] / times[0]]

    title = f"Proofs on binary features {setting}, against pystreed, which has {PEER_SECONDS} s"
    headers = ["shape", "errors", "peer's", "seconds", "peer's", "ratio"]
    show_ratios(title, headers, grid_rows(bench, names, (4, 5), row))


def balanced(bench: Bench) -> None:
    ours, theirs = {"class_weight": "balanced"}, {"optimization_task": "balanced-accuracy"}
    # On the nine classes of marketing, pystreed 1.4.0 at once returns a tree no better than a leaf.
    names = [name.replace("marketing", "vehicle") for name in BINARY]
    _against_streed(bench, "with balanced class weights", ours, theirs, names)


def leaf_size(bench: Bench) -> None:
    ours, theirs = {"min_samples_leaf": LEAF_ROWS}, {"min_leaf_node_size": LEAF_ROWS}
    _against_streed(bench, f"with leaves of {LEAF_ROWS} rows", ours, theirs)


def _proof_seconds(name: str, depth: int, **terms: Any) -> float:
    if (answer := fit(OURS, name, depth, effort=1000, **terms))["status"] != "optimal":
        raise SystemExit(f"{name} at depth {depth} with {terms} has no proof")
    return float(answer["seconds"])


def leaf_size_real(bench: Bench) -> None:
    def row(name: str, depth: int) -> Row:
        free, large = (_proof_seconds(name, depth, min_samples_leaf=n) for n in (1, LEAF_ROWS))
        return [free, large, large / free]

    title = f"Seconds of a proof on real features, with leaves of any size and of {LEAF_ROWS} rows"
    show_ratios(title, ["any", str(LEAF_ROWS), "ratio"], grid_rows(bench, REAL, [3], row))


def many_rows(bench: Bench) -> None:
    def row(name: str, depth: int) -> Row:
        fewer, more = (
            _proof_seconds(f"{name}, first {FEWER_ROWS}", depth),
            _proof_seconds(name, depth),
        )
        return [fewer, more, more / TALL[0] / (fewer / FEWER_ROWS)]

    rows = grid_rows(bench, [synthetic(TALL, seed) for seed in range(SYNTHETIC)], [4], row)
    headers = [f"{FEWER_ROWS} rows", "all", "ratio for each row"]
    show_ratios("Seconds of a proof on binary features", headers, rows)


def _table(kind: str, rows: int = ROWS, widening: float = 1, classes: int = 2) -> Case:
    levels, n_features, _ = KINDS[kind]
    features, labels = make_classification(
        MOST_ROWS,
        int(widening * n_features),
        n_informative=6,
        n_classes=classes,
        weights=np.linspace(1.4, 0.6, classes) / classes,
        flip_y=0.1,
        random_state=0,
    )
    if levels:
        features = features.argsort(axis=0).argsort(axis=0) * levels // MOST_ROWS * 1.0
    return features[:rows], labels[:rows], None, {}


def _cases(kind: str) -> Iterator[tuple[str, Case]]:
    random, (features, labels, _, _) = np.random.default_rng(0), _table(kind)
    yield "nothing", (features, labels, None, {})
    yield "whole weights up to 100", (features, labels, random.integers(1, 101, ROWS), {})
    yield "real weights", (features, labels, random.random(ROWS) + 0.1, {})
    yield "balanced", (features, labels, None, {"class_weight": "balanced"})
    yield "a miss costs 4.7", (features, labels, None, {"costs": 4.7})
    for least in (20, 200):
        yield f"leaves of {least}", (features, labels, None, {"min_samples_leaf": least})
    yield "a penalty of 10", (features, labels, None, {"leaf_penalty": 10})
    for classes in (3, 10):
        yield f"{classes} classes", _table(kind, classes=classes)
    yield "10 classes, balanced", (*_table(kind, classes=10)[:3], {"class_weight": "balanced"})
    for times in (4, 15, 17):
        yield f"{times} times the rows", _table(kind, times * ROWS)
    yield "twice the features", _table(kind, widening=2)
    copies = random.integers(0, ROWS, 40 * ROWS)
    yield "each row about 40 times", (features[copies], labels[copies], None, {})
    with_missing = np.where(random.random(features.shape) < 0.1, np.nan, features)
    yield "missing values, splits=sets", (with_missing, labels, None, {"splits": "sets"})


def _seconds(depth: int, case: Case) -> float:
    features, labels, weights, terms = case
    start, model = process_time(), DPTreeClassifier(depth, effort=1e4, random_state=0, **terms)
    if model.fit(features, labels, sample_weight=weights).status_ != "optimal":
        raise SystemExit(f"no proof with {terms}")
    return process_time() - start


def steps(bench: Bench) -> None:
    """One thing at a time is varied on a synthetic table."""
    rows: dict[str, list[Any]] = {}
    for kind, (_, _, depth) in KINDS.items():
        _seconds(depth, plain := _table(kind))
        for change, case in _cases(kind):
            own, before = _seconds(depth, case), _seconds(depth, plain)
            rows.setdefault(change, [change]).append(own / before)
    show(
        "The CPU time of a proof, over that without the change",
        ["change", *KINDS],
        [*rows.values()],
    )


SECTIONS: dict[str, Callable[[Bench], None]] = {
    "balanced": balanced,
    "leaf-size": leaf_size,
    "leaf-size-real": leaf_size_real,
    "many-rows": many_rows,
    "steps": steps,
}
