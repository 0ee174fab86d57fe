"""The report as one self-contained HTML page."""

import base64
from collections import defaultdict
from collections.abc import Sequence

from jinja2 import Environment, PackageLoader
from markupsafe import Markup

from cgbench.report.figures.pictures import Picture
from cgbench.report.findings import findings
from cgbench.report.results import Results
from cgbench.report.table import Table
from cgbench.trees.export import to_svg

OPENING_FIGURE = "accuracy-leaves"


def as_html(results: Results, tables: Sequence[Table], pictures: Sequence[Picture]) -> str:
    templates = Environment(
        loader=PackageLoader("cgbench.report.formats", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    figures = {p.name: (p.caption, base64.b64encode(p.svg).decode()) for p in pictures}
    first = min(figures, key=lambda name: not name.startswith(OPENING_FIGURE), default=None)
    return templates.get_template("page.html").render(
        findings=findings(results),
        opening_figure=figures.pop(first) if first else None,
        tables=[table.for_people() for table in tables],
        figures=figures.values(),
        trees=_trees(results),
        environment=_environment(results),
    )


def _trees(results: Results) -> dict[str, list[tuple[str, Markup]]]:
    """By data set: the tree of the first split of each depth and method."""
    trees = defaultdict(list)
    with_tree = results.compared[[r.tree is not None for r in results.compared["record"]]]
    for run in with_tree.drop_duplicates(["data", "depth", "variant"]).itertuples():
        try:
            svg = to_svg(*run.record.named_tree())  # It escapes the names.
        except RecursionError:
            svg = "<p>This tree is too deep to draw.</p>"
        caption = (
            f"Depth {run.depth}, {run.variant}, split {run.split}: "
            f"training {run.train_accuracy:.1f}%, test {run.test_accuracy:.1f}%"
        )
        trees[run.data].append((caption, Markup(svg)))
    return trees


def _environment(results: Results) -> dict[str, str]:
    seen: dict[str, dict[str, None]] = defaultdict(dict)
    for record in results.records:
        for name, value in record.environment.items():
            seen[name][value] = None
    return {name: "; ".join(values) for name, values in seen.items()}
