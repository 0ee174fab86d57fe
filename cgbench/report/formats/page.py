"""The report as one self-contained HTML page."""

import base64
from collections import defaultdict
from collections.abc import Sequence

from jinja2 import Environment, PackageLoader
from markupsafe import Markup

from cgbench.learners.parameters import shown_depth
from cgbench.report.figures.pictures import Picture
from cgbench.report.outline import Outline
from cgbench.report.results import Results
from cgbench.report.table import Table
from cgbench.report.tables.paper_tables import AS_PRINTED
from cgbench.trees.export import to_svg

OPENING_FIGURE = "accuracy-leaves"
MOST_COLUMNS = 18  # More do not fit a screen of 1,280 pixels.


def as_html(results: Results, outline: Outline, pictures: Sequence[Picture]) -> str:
    templates = Environment(
        loader=PackageLoader("cgbench.report.formats", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    figures = {p.name: (p.caption, base64.b64encode(p.images["svg"]).decode()) for p in pictures}
    first = min(figures, key=lambda name: not name.startswith(OPENING_FIGURE), default=None)
    has_papers_sets = bool(results.runs["follows_paper"].any())
    return templates.get_template("page.html").render(
        outline=outline,
        as_printed=AS_PRINTED,
        by_depth=_by_depth,
        most_columns=MOST_COLUMNS,
        has_papers_sets=has_papers_sets,
        # The paper's tables come before any figure of further methods.
        opening_figure=figures.pop(first) if first and not has_papers_sets else None,
        figures=figures.values(),
        trees=_trees(results),
        environment=_environment(results),
    )


def _by_depth(table: Table) -> list[Table]:
    """A table for each depth if it has columns for several, or else itself."""
    blocks = [members for group, members in table.groups() if group.startswith("k=")]
    return [table.only([*range(table.keys), *members]) for members in blocks] or [table]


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
            f"Depth {shown_depth(run.depth)}, {run.variant}, split {run.split}: "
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
