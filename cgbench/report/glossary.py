"""A line on each method of a report: what it is, and whose."""

from collections.abc import Iterable

from cgbench.experiment.methods import is_foreign
from cgbench.report.published import PUBLISHED_ONLY
from cgbench.report.results import Results, method_title
from cgbench.report.table import Table
from cgbench.trees.phrases import printable

OURS = "cgbench's own, not in the paper."
PEER = "Others' solver, not in the paper."
LINES = {
    "cart": "The greedy tree of Breiman et al., by scikit-learn. The paper's baseline.",
    "cart-star": "CART, tuned by cross-validation. The paper's second baseline.",
    "cart-sets": "scikit-learn's tree with its own splits on sets of categories. Not in the paper.",
    "cgh": "The paper's method: column generation over sampled splits. cgbench solves the same "
    "model by a faster route.",
    "cgh-paper": "The paper's method, by the algorithm as printed.",
    "cart-bd": "CART as Bertsimas and Dunn reported it. The paper quotes their figures.",
    "oct": "The MILP of Bertsimas and Dunn. The paper quotes their figures.",
    "binoct-star": "The MILP of Verwer and Zhang, started from CART's tree. The paper quotes "
    "their figures.",
    "dp": f"{OURS} Dynamic programming over the splits that CGH samples.",
    "dp-plus": f"{OURS} A search over all thresholds for the best tree on the training rows.",
    "dp-plus-cv": f"{OURS} DP+ with a leaf penalty that is chosen by cross-validation.",
    "dp-star": f"{OURS} The small tree that best imitates several larger models.",
    "contree": f"{PEER} The exact search of Brita et al. over all thresholds.",
    "streed": f"{PEER} The search of van der Linden et al. over a few thresholds of each "
    "feature, with the tree's size tuned.",
    "streed-exact": f"{PEER} The exact search of van der Linden et al. over binary features.",
    "licketysplit": f"{PEER} The search with lookahead of Babbar et al., over thresholds that "
    "boosted trees suggest.",
}


def glossary(results: Results, tables: Iterable[Table]) -> list[tuple[str, str]]:
    """Each method that was run, or whose published figures these tables have, with its line."""
    headings = {column.name for table in tables for column in table.columns}
    quoted = [name for name, title in PUBLISHED_ONLY.items() if f"{title} (published)" in headings]
    present = dict.fromkeys([*results.runs["method"], *quoted])
    methods = [name for name in LINES if name in present] + [n for n in present if n not in LINES]
    return [
        (printable(PUBLISHED_ONLY.get(name) or method_title(name)), printable(_line(name)))
        for name in methods
    ]


def _line(method: str) -> str:
    if is_foreign(method):
        return f"The class {method}, from outside cgbench."
    return LINES.get(method, "A method that this version of cgbench does not describe.")
