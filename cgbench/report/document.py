"""Choose the report's tables, and render them in a format."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from cgbench.errors import InputError, unknown
from cgbench.experiment import store
from cgbench.experiment.record import Record
from cgbench.report import claims, comparison, gaps, grids, listings
from cgbench.report.contradictions import contradiction_tables
from cgbench.report.latex import as_latex
from cgbench.report.machine_formats import as_csv, as_json
from cgbench.report.published import DEPTHS
from cgbench.report.ranking import tables as ranking
from cgbench.report.results import Results
from cgbench.report.selection import Selection
from cgbench.report.table import Table
from cgbench.report.text import as_markdown, as_text

if TYPE_CHECKING:
    from cgbench.report.figures import Picture

TABLES: dict[str, Callable[[Results], list[Table]]] = {
    "contradictions": lambda results: contradiction_tables(results.contradictions),
    "summary": comparison.summary_tables,
    "failures": listings.failures_table,
    "ranking": ranking.ranking_tables,
    "leads": ranking.lead_tables,
    "3": grids.table_3,
    "4": listings.table_4,
    "6": listings.table_6,
    "7": grids.table_7,
    **{str(depth + 6): partial(grids.small_test_table, depth=depth) for depth in DEPTHS},
    "more": grids.more_tables,
    **{name: partial(grids.section_tables, section=name) for name in grids.OTHER_SECTIONS},
    "leaves": grids.leaves_table,
    "timing": grids.timing_tables,
    "claims": claims.claims_table,
    "significance": ranking.significance_tables,
    "gaps": gaps.gap_tables,
    "comparison": comparison.comparison_table,
    "balanced": grids.balanced_tables,
    "runs": listings.runs_table,
}
ENDINGS = {
    "html": ".html",
    "markdown": ".md",
    "latex": ".tex",
    "text": ".txt",
    "csv": ".csv",
    "json": ".json",
}


@dataclass(frozen=True)
class Report:
    """`is_whole` says that no tables were picked, so that figures belong with it."""

    results: Results
    tables: list[Table]
    is_whole: bool

    @classmethod
    def of(
        cls,
        records: Sequence[Record],
        wanted: Sequence[str] = (),
        selection: Selection | None = None,
    ) -> Report:
        """The wanted tables; by default all that have data, but for the list of runs."""
        names = [re.sub(r"^table[-_ ]?", "", name.casefold()) for name in wanted]
        for name in names:
            if name not in TABLES:
                raise unknown("table", name, TABLES)
        results = Results(records, selection)
        chosen = dict.fromkeys(names) or [name for name in TABLES if name != "runs"]
        tables = [table for name in chosen for table in TABLES[name](results)]
        if not tables and "gaps" in names:  # Contradictions may have taken every proof.
            tables = contradiction_tables(results.contradictions)
        if not tables:
            advice = "See 'cgbench report' for those that have."
            if "4" in names:
                advice = "Table 4 needs 'cgbench run --config integrality'."
            raise InputError(f"the stored runs give no data for table {', '.join(names)}. {advice}")
        return cls(results, tables, not wanted)

    @cached_property
    def pictures(self) -> list[Picture]:
        from cgbench.report.figures import draw_all

        return draw_all(self.results) if self.is_whole else []

    def render(self, form: str, figure_folder: str | None = None) -> str:
        """Markdown and LaTeX refer to figures only if there is a folder for them."""
        if form == "html":
            from cgbench.report.page import as_html

            return as_html(self.results, self.tables, self.pictures)
        if form in ("markdown", "latex"):
            pictures = self.pictures if figure_folder else []
            figures = {f"{figure_folder}/{p.name}": p.caption for p in pictures}
            return (as_latex if form == "latex" else as_markdown)(self.tables, figures)
        return {"text": as_text, "csv": as_csv, "json": as_json}[form](self.tables)

    def files(self, form: str, path: Path, figure_folder: str | None = None) -> dict[Path, bytes]:
        """The report at `path`, and the figures that it refers to."""
        folder = figure_folder or re.sub(r"[^A-Za-z0-9]+", "-", path.stem) + "-figures"
        files = {path: self.render(form, folder).encode()}
        for picture in self.pictures if form in ("markdown", "latex") else []:
            files[path.parent / folder / f"{picture.name}.png"] = picture.png
            files[path.parent / folder / f"{picture.name}.svg"] = picture.svg
        return files

    def all_files(self, folder: Path) -> dict[Path, bytes]:
        """Every format, the figures, the table of runs, and the records that all this is from."""
        files: dict[Path, bytes] = {}
        for form, ending in ENDINGS.items():
            files |= self.files(form, folder / f"report{ending}", "figures")
        files[folder / "runs.csv"] = as_csv(listings.runs_table(self.results)).encode()
        files[folder / store.ARCHIVE] = store.pack(self.results.records)
        return files
