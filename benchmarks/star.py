"""`dp-star` with and without sets, under class weights, on codes, and its speed and memory."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean
from time import perf_counter

import click
import numpy as np
import pandas as pd

from benchmarks.measure import Bench, show
from benchmarks.star_goals import budgets, goals
from benchmarks.star_parts import star_parts
from benchmarks.star_runs import (
    YARDSTICK,
    Contender,
    compared,
    datasets_of,
    numbered,
    show_leads,
)
from cgbench.data.catalogue import MIXED, WIDE

ACCURACY, PROBABILITIES = ["test_accuracy"], ["test_auc", "test_brier_skill", "all_leaves"]


def sets_against_thresholds(bench: Bench) -> None:
    kinds = ("sets", "thresholds")
    contenders: dict[str, Contender] = {kind: ("dp-star", {"splits": kind}) for kind in kinds}
    for group in (MIXED, WIDE):
        runs = compared(bench, datasets_of(group), contenders | {"cart": YARDSTICK})
        sets, thresholds, cart = runs.values()
        show_leads(f"{group}: sets over thresholds", sets, thresholds, ACCURACY + PROBABILITIES)
        differs = (sets.parameters != thresholds.parameters.to_numpy()).to_numpy()
        ratio = geometric_mean((sets.seconds / thresholds.seconds.to_numpy())[differs])
        click.echo(f"Seconds a fit where the two differ, sets over thresholds: {ratio:.2f}x.")
        show_leads(f"{group}: thresholds over CART", thresholds, cart, ACCURACY + PROBABILITIES)


def balanced_weights(bench: Bench) -> None:
    weights, (cart, settings) = {"class_weight": "balanced"}, YARDSTICK
    contenders: dict[str, Contender] = {
        "ours": ("dp-star", weights),
        "cart": (cart, settings | weights),
    }
    ours, theirs = compared(bench, datasets_of(MIXED), contenders).values()
    show_leads("mixed, balanced weights: over CART", ours, theirs, ["balanced_accuracy"])


def numbered_categories(bench: Bench) -> None:
    datasets = [numbered(dataset) for group in (WIDE, MIXED) for dataset in datasets_of(group)]
    contenders: dict[str, Contender] = {
        "ours": ("dp-star", {"splits": "thresholds"}),
        "exact": ("dp-plus-cv", {}),
    }
    ours, theirs = compared(bench, datasets, contenders).values()
    show_leads("Categories as numbers: over dp-plus-cv", ours, theirs, ACCURACY)


def many_towns(bench: Bench) -> None:
    """Half of 400 towns have one class and half the other, but for a tenth of the rows."""
    rng, n_rows = np.random.default_rng(0), 200_000
    frame = pd.DataFrame(rng.normal(size=(n_rows, 10)).round(4)).add_prefix("x")
    towns = rng.integers(400, size=n_rows)
    frame["town"] = [f"town {number}" for number in towns]
    frame["class"] = (rng.permutation(400) < 200)[towns] ^ (rng.random(n_rows) < 0.1)
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(path := Path(folder) / "towns.csv", index=False)
        line = f"-m cgbench fit --jobs {bench.jobs} --dataset {path} --output {folder}/model.json"
        start = perf_counter()
        _, status, usage = os.wait4(subprocess.Popen([sys.executable, *line.split()]).pid, 0)
    if status:
        raise SystemExit("this measurement failed: fit on the towns")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3 / 1.024)
    show(
        "fit on 400 towns",
        ["seconds", "largest process, MB"],
        [[perf_counter() - start, megabytes]],
    )


SECTIONS: dict[str, Callable[[Bench], None]] = {
    "dp-star-splits": sets_against_thresholds,
    "dp-star-weights": balanced_weights,
    "dp-star-numbered": numbered_categories,
    "dp-star-goals": goals,
    "dp-star-budgets": budgets,
    "dp-star-parts": star_parts,
    "towns": many_towns,
}
