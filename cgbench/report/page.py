"""The report as one self-contained HTML page."""

import base64
from collections import defaultdict
from collections.abc import Sequence

from jinja2 import Environment, PackageLoader
from markupsafe import Markup

from cgbench.report.figures import Picture
from cgbench.report.results import Results
from cgbench.report.table import Table
from cgbench.trees import Tree
from cgbench.trees.export import to_svg


def as_html(results: Results, tables: Sequence[Table], pictures: Sequence[Picture]) -> str:
    templates = Environment(
        loader=PackageLoader("cgbench.report", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return templates.get_template("page.html").render(
        tables=[table.for_people() for table in tables],
        figures=[(p.caption, base64.b64encode(p.svg).decode()) for p in pictures],
        trees=_trees(results),
        environment=_environment(results),
    )


def _trees(results: Results) -> dict[str, list[tuple[str, Markup]]]:
    """By data set: the tree of the first split of each depth and method."""
    trees = defaultdict(list)
    with_tree = results.compared[[r.tree is not None for r in results.compared["record"]]]
    for run in with_tree.drop_duplicates(["data", "depth", "variant"]).itertuples():
        record = run.record
        # `to_svg` escapes the names.
        svg = to_svg(Tree.from_dict(record.tree), record.feature_names, record.data.class_names)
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
