"""The order in which people read a whole report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cgbench.report.table import Table, shown
from cgbench.report.tables.by_dataset import OTHER_SECTIONS
from cgbench.report.tables.paper_tables import FURTHER, LAYOUTS

PAPER_TABLES = tuple(layout.number for layout in LAYOUTS)
_COMPARING = (
    *("misses", "ranking", "leads", FURTHER, "significance", "proofs", "anytime", "more"),
    *OTHER_SECTIONS,
)
_DETAILS = ("seeds", "tuning", "leaves", "timing", "gaps", "comparison", "balanced", "runs")
OF_THE_PAPER = {
    "Warnings": ("contradictions",),
    "The paper's tables": (*PAPER_TABLES, "4", "6"),
    "Agreement with the paper": ("summary", "claims", "failures"),
    "Beyond the paper": _COMPARING,
    "Details": _DETAILS,
}
OF_OTHER_SETS = {
    "Warnings": ("contradictions", "failures"),
    "Results": _COMPARING,
    "Details": (*_DETAILS, "summary"),
}


@dataclass(frozen=True)
class Section:
    """`title` is empty if the tables were picked, and so stand in the order asked for."""

    title: str
    tables: Sequence[Table]


@dataclass(frozen=True)
class Outline:
    """What people read: the findings, a line on each of the `methods`, and the tables."""

    sections: Sequence[Section]
    findings: Sequence[str] = ()
    methods: Sequence[tuple[str, str]] = ()

    @property
    def tables(self) -> list[Table]:
        return [table for section in self.sections for table in section.tables]


def sections(by_name: Mapping[str, Sequence[Table]], has_papers_sets: bool) -> list[Section]:
    """The further methods of the paper's tables move away from them, to the comparisons."""
    views: dict[str, list[Table]] = {}
    for name, tables in by_name.items():
        for view in shown(tables):
            views.setdefault(FURTHER if view.name.endswith(FURTHER) else name, []).append(view)
    plan = OF_THE_PAPER if has_papers_sets else OF_OTHER_SETS
    found = [
        Section(title, [view for name in names for view in views.get(name, ())])
        for title, names in plan.items()
    ]
    return [section for section in found if section.tables]
