"""Figures that others published or proved. They are never shown as measured."""

from collections.abc import Iterable
from functools import cache

import pandas as pd

from cgbench.files import shipped

DEPTHS = (2, 3, 4)
PUBLISHED_ONLY = {"cart-bd": "CART(BD)", "oct": "OCT", "binoct-star": "BinOCT*"}
RIVALS = ("oct", "binoct-star")  # The paper quotes them; cgbench can also run them.
OTHER_EXPERIMENT = ("oct",)  # Its published figures are tuned, and from other splits.
INTEGER_SOLUTIONS = {2: 70, 3: 54, 4: 40}  # Table 4, out of 70
INTEGRALITY_RUNS = 70
FASTER_ROUTE = (
    "Our CGH solves the paper's model by a faster route than the printed algorithm, and on another "
    "machine than the authors', so its seconds do not reproduce theirs."
)


def other_experiment_notes(measured: Iterable[str]) -> list[str]:
    note = "The published OCT is tuned, and from other splits: ours neither agrees nor disagrees."
    return [note] if set(measured) & set(OTHER_EXPERIMENT) else []


@cache
def accuracies() -> pd.Series:
    """Tables 3 and 7-10, in percent, by (dataset, depth, method, part)."""
    table = pd.read_csv(shipped("datasets/published/accuracy.csv"))
    return table.set_index(["dataset", "depth", "method", "part"])["accuracy"]


@cache
def accuracy_of(key: tuple[str, int, str, str]) -> float | None:
    """One of the `accuracies`, if the paper prints it."""
    figure = accuracies().get(key)
    return None if figure is None else float(figure)


@cache
def authors_seconds() -> dict[tuple[str, int, str], float]:
    """Mean seconds of a split behind Table 3, by (dataset, depth, method)."""
    table = pd.read_csv(shipped("datasets/published/seconds.csv"))
    return {
        (row.dataset, row.depth, method): seconds
        for row in table.itertuples()
        for method, seconds in (("cgh", row.cgh_seconds), ("cart-star", row.cart_star_seconds))
    }


@cache
def proved_optima() -> dict[tuple[str, int, int], int]:
    """The most training rows that any tree gets right, by (dataset, depth, split)."""
    table = pd.read_csv(shipped("datasets/published/optimal_train.csv"))
    return {(row.dataset, row.depth, row.split): row.correct for row in table.itertuples()}
