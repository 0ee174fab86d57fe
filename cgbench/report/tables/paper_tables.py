"""The paper's Tables 3 and 6-10.

People see each table of accuracies as two: the paper's columns, with the published figure beside
each measured one, and the further methods. CSV and JSON have all of it in one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from cgbench.data.catalogue import catalogue
from cgbench.report import published
from cgbench.report.published import DEPTHS, PUBLISHED_ONLY
from cgbench.report.results import (
    PART_TITLES,
    PARTS,
    Results,
    entry_label,
    flag_notes,
    mean_cell,
    method_title,
)
from cgbench.report.table import Cell, Column, Table, plain_cells
from cgbench.report.tables.by_dataset import (
    PUBLISHED_NOTE,
    GridSpec,
    Lookup,
    grid_table,
    missing_from_group,
    of_section,
    with_wins,
)
from cgbench.wording import joined

AS_PRINTED, FURTHER = "-paper", "-further"  # the endings of the two views' names

BESIDE_NOTE = "Each measured mean has the published one beside it, in brackets."
UNMEASURED_NOTE = "A dash: not measured here."
WINS_NOTE = "Wins are among these columns alone. In brackets are the wins in the paper's table."
MACHINES_NOTE = (
    "wins: among all measured columns and the published rivals. wins_ours: the same, among the "
    "paper's columns alone. wins_published: among the paper's own figures."
)


@dataclass(frozen=True)
class PaperLayout:
    """One of the paper's tables, with its columns in the paper's order."""

    number: str
    group: str
    part: str
    depths: Sequence[int]
    methods: Sequence[str]

    @property
    def subject(self) -> str:
        depth = f", depth {self.depths[0]}" * (len(self.depths) == 1)
        return f"{PART_TITLES[self.part].lower()} accuracy (%), {self.group} data sets{depth}"

    def figure(self, dataset: str, depth: int, method: str) -> float | None:
        return published.accuracy_of((dataset, depth, method, self.part))


_ON_TEST_ROWS = ("cart", "cart-bd", "oct", "binoct-star", "cgh")
LAYOUTS = (
    PaperLayout("3", "large", "test", DEPTHS, ("cart", "cart-star", "cgh")),
    PaperLayout("7", "small", "train", DEPTHS, ("cart", "binoct-star", "cgh")),
    *(PaperLayout(str(depth + 6), "small", "test", (depth,), _ON_TEST_ROWS) for depth in DEPTHS),
)


@dataclass(frozen=True)
class Slot:
    """One of the paper's columns. `variant` is ours of its method, if that was run."""

    depth: int
    method: str
    variant: str | None

    @property
    def is_quoted(self) -> bool:
        """Whether it shows the published figures of a method that we did not run."""
        return self.variant is None and self.method in PUBLISHED_ONLY

    @property
    def as_published(self) -> Column:
        title = PUBLISHED_ONLY.get(self.method) or method_title(self.method)
        return Column(f"{title} (published)", f"k={self.depth}")

    @property
    def column(self) -> Column:
        if self.is_quoted:
            return self.as_published
        return Column(self.variant or method_title(self.method), f"k={self.depth}")


@dataclass(frozen=True)
class Line:
    """A data set's cells under the slots: ours, and the paper's. Each has its own wins."""

    data: str
    ours: list[Cell]
    papers: list[Cell]


def paper_table(results: Results, layout: PaperLayout) -> list[Table]:
    runs = of_section(results, layout.group)
    if len(layout.depths) == 1:
        runs = runs[runs["depth"].isin(layout.depths)]
    if runs.empty:
        return []
    title, in_print = f"Table {layout.number}: {layout.subject}", runs["depth"].isin(layout.depths)
    notes = published.other_experiment_notes(set(runs["method"]) & set(layout.methods))
    grid = GridSpec(layout.number, title, PARTS[layout.part], notes=notes)
    (whole,) = grid_table(results, runs, replace(grid, before=_rivals(layout, runs)))
    own = results.one_variant_each(runs[in_print & runs["method"].isin(layout.methods)])
    views = _further(results, layout, runs, own)
    if in_print.any():
        variants = dict(zip(own["method"], own["variant"], strict=True))
        depths = sorted(set(runs.loc[in_print, "depth"]))
        slots = [Slot(k, method, variants.get(method)) for k in depths for method in layout.methods]
        names = dict(zip(runs["data"], runs["dataset"], strict=True))
        names |= {entry_label(name): name for name in missing_from_group(results, runs)}
        lines = [_line(layout, slots, own, data, dataset) for data, dataset in names.items()]
        notes = [*notes, *results.settings_notes(own["variant"])]
        views.insert(0, _as_printed(layout.number + AS_PRINTED, title, slots, lines, notes))
        whole = _with_papers_figures(whole, slots, lines)
    return [replace(whole, views=views)]


def _rivals(layout: PaperLayout, runs: pd.DataFrame) -> dict[str, dict[str, Lookup]]:
    """Their published columns: in front of CGH, as in the paper, or else of our runs of them."""

    def lookup(method: str) -> Lookup:
        return lambda dataset, depth: layout.figure(dataset, depth, method)

    before: dict[str, dict[str, Lookup]] = {}
    for method in filter(PUBLISHED_ONLY.__contains__, layout.methods):
        columns = before.setdefault(method if (runs["method"] == method).any() else "cgh", {})
        columns[f"{PUBLISHED_ONLY[method]} (published)"] = lookup(method)
    return before


def _line(
    layout: PaperLayout, slots: list[Slot], own: pd.DataFrame, data: str, dataset: str
) -> Line:
    own, ours, papers = own[own["data"] == data], [], []
    for depth in dict.fromkeys(slot.depth for slot in slots):
        block, runs = [slot for slot in slots if slot.depth == depth], own[own["depth"] == depth]
        printed = [Cell(layout.figure(dataset, depth, slot.method)) for slot in block]
        cells = [
            cell
            if slot.is_quoted
            else mean_cell(runs[runs["method"] == slot.method], PARTS[layout.part])
            for slot, cell in zip(block, printed, strict=True)
        ]
        ours += with_wins(cells) if runs["test_accuracy"].notna().any() else cells
        papers += with_wins(printed)
    return Line(data, ours, papers)


def _as_printed(
    name: str, title: str, slots: list[Slot], lines: list[Line], caveats: list[str]
) -> Table:
    rows = [
        [Cell(line.data)]
        + [
            ours if slot.is_quoted else replace(ours, paper=_number(paper))
            for slot, ours, paper in zip(slots, line.ours, line.papers, strict=True)
        ]
        for line in lines
    ]
    notes = [BESIDE_NOTE] + [UNMEASURED_NOTE] * any(c.text == "-" for row in rows for c in row)
    notes = [" ".join(notes), *[PUBLISHED_NOTE] * any(slot.is_quoted for slot in slots)]
    # Wins compare with the paper's only over rows that have every column on all splits.
    whole = [
        line for line in lines if all(c.value is not None and "n=" not in c.flag for c in line.ours)
    ]
    if has_total := len(whole) > 1:
        wins = [
            Cell(
                sum(line.ours[at].wins for line in whole),
                paper=sum(line.papers[at].wins for line in whole),
            )
            for at in range(len(slots))
        ]
        rows.append([Cell(f"Wins on {len(whole)} sets"), *wins])
        notes.append(WINS_NOTE)
    columns = [Column("Data set"), *(slot.column for slot in slots)]
    return Table(name, title, columns, rows, [*notes, *flag_notes(rows), *caveats], 1, has_total)


def _number(cell: Cell) -> float | None:
    return cell.value if isinstance(cell.value, float) else None


def _further(
    results: Results, layout: PaperLayout, runs: pd.DataFrame, own: pd.DataFrame
) -> list[Table]:
    """Other methods, settings and depths. Our CGH stands among them, as the one to beat."""
    further = runs.drop(own.index)
    if further.empty:
        return []
    cgh = own[(own["method"] == "cgh") & own["depth"].isin(further["depth"])]
    note = f"The paper's Table {layout.number} has none of these figures."
    if not cgh.empty:
        note = f"The figures of {joined(cgh['variant'].unique())} are repeated for comparison."
    title = f"Beyond Table {layout.number}: {layout.subject}"
    grid = GridSpec(layout.number + FURTHER, title, PARTS[layout.part], notes=[note])
    return grid_table(results, pd.concat([cgh, further]).sort_index(), grid)


def _with_papers_figures(whole: Table, slots: list[Slot], lines: list[Line]) -> Table:
    """The table for machines, with all of the paper's figures and both kinds of wins appended."""
    present = {column.full_name for column in whole.columns}
    lacking = [at for at, slot in enumerate(slots) if slot.as_published.full_name not in present]
    added = [slots[at].as_published for at in lacking]
    added += [Column("wins_ours"), Column("wins_published")]

    def winners(cells: list[Cell], columns: list[Column]) -> Cell:
        named = zip(cells, columns, strict=True)
        return Cell("; ".join(column.full_name for cell, column in named if cell.wins) or None)

    rows = [
        [
            *row,
            *(Cell(line.papers[at].value) for at in lacking),
            winners(line.ours, [slot.column for slot in slots]),
            winners(line.papers, [slot.as_published for slot in slots]),
        ]
        for row, line in zip(whole.rows, lines, strict=True)
    ]
    columns = [*whole.columns, *(replace(column, is_appended=True) for column in added)]
    notes = dict.fromkeys([*whole.notes, PUBLISHED_NOTE, MACHINES_NOTE])
    return replace(whole, columns=columns, rows=rows, notes=list(notes))


def table_6(results: Results) -> list[Table]:
    first = results.runs[results.runs["follows_paper"]].drop_duplicates("data")
    if first.empty:
        return []
    rows = [
        [run.data, run.group, facts.rows, facts.n_features, len(facts.class_names)]
        for run in first.itertuples()
        for facts in [run.record.data]
    ]
    absent = results.not_run()
    if len(absent) < len(first):
        rows += [[entry_label(n), catalogue()[n].size, "not run", None, None] for n in absent]
    slips = {"car": "5 features", "iris": "2 classes"}
    ran = set(first["dataset"])
    notes = [f"The paper prints {slip} for {name}." for name, slip in slips.items() if name in ran]
    columns = [Column(name) for name in ("Data set", "Size", "Rows", "Features", "Classes")]
    return [Table("6", "Table 6: data sets", columns, [plain_cells(*r) for r in rows], notes)]
