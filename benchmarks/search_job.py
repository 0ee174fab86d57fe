"""Time one classifier on a stored table, in a process of its own. JSON in, JSON out.

Without an argument, it answers each line of its input.
It uses only what `cgbench` exports, so that an earlier release can stand in its place.
"""

import json
import pkgutil
import sys
import warnings
from time import perf_counter
from typing import Any

import numpy as np

QUICK_SECONDS, REPEATS = 0.3, 5  # A quicker fit is repeated, and the median counts.


def timed_fit(model: Any, features: np.ndarray, labels: np.ndarray) -> float:
    times: list[float] = []
    while len(times) < REPEATS and sum(times[:1]) < QUICK_SECONDS:
        fresh = type(model)(**model.get_params()) if times else model
        start = perf_counter()
        fresh.fit(features, labels)
        times.append(perf_counter() - start)
    return float(np.median(times))


def answer(classifier: str, terms: dict[str, Any], table: str, scored_on: str) -> dict[str, Any]:
    build = pkgutil.resolve_name(classifier)
    features, labels = (np.load(f"{table}-{part}.npy") for part in "xy")
    if classifier.startswith("pystreed"):
        features = features.astype(np.int32)
    few = np.unique(labels, return_index=True)[1]
    smallest = {
        name: 1 for name in ("max_depth", "max_num_nodes", "min_leaf_node_size") if name in terms
    }
    build(**terms | smallest).fit(features[few], labels[few])  # loads or compiles its code
    seconds = timed_fit(model := build(**terms), features, labels)
    if scored_on != table:
        features, labels = (np.load(f"{scored_on}-{part}.npy") for part in "xy")
    is_wrong = model.predict(features) != labels
    balanced = float((is_wrong / np.bincount(labels)[labels]).sum() * len(labels) / len(few))
    status = "optimal" if getattr(model, "optimal_", False) else getattr(model, "status_", "")
    leaves = getattr(model, "n_leaves_", 0) or getattr(getattr(model, "tree_", 0), "n_leaves", 0)
    errors = {"errors": int(is_wrong.sum()), "balanced errors": round(balanced, 6)}
    return {"seconds": seconds, **errors, "status": status, "leaves": int(leaves)}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for request in sys.argv[1:] or sys.stdin:
        print(json.dumps(answer(**json.loads(request))), flush=True)
