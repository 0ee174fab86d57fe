"""Choose the report's tables, and render them in a format."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from cgbench.errors import InputError, unknown
from cgbench.experiment.storage import store
from cgbench.experiment.storage.record import Record
from cgbench.report.findings import findings
from cgbench.report.formats.csv_and_json import as_csv, as_json
from cgbench.report.formats.latex import as_latex
from cgbench.report.formats.text import as_markdown, as_text, paragraph
from cgbench.report.published import DEPTHS
from cgbench.report.results import Results
from cgbench.report.selection import Selection
from cgbench.report.statistics.leads_and_ranks import LEAST_DATASETS
from cgbench.report.table import Table
from cgbench.report.tables import (
    agreement,
    by_dataset,
    claims,
    data_sets,
    gaps,
    integrality,
    ranking,
    run_lists,
)
from cgbench.report.tables.contradictions import contradiction_tables

if TYPE_CHECKING:
    from cgbench.report.figures.pictures import Picture

TABLES: dict[str, Callable[[Results], list[Table]]] = {
    "contradictions": lambda results: contradiction_tables(results.contradictions),
    "summary": agreement.summary_tables,
    "failures": run_lists.failures_table,
    "ranking": ranking.ranking_tables,
    "leads": ranking.lead_tables,
    "3": by_dataset.table_3,
    "4": integrality.table_4,
    "6": data_sets.table_6,
    "7": by_dataset.table_7,
    **{str(depth + 6): partial(by_dataset.small_test_table, depth=depth) for depth in DEPTHS},
    "more": by_dataset.more_tables,
    **{
        name: partial(by_dataset.section_tables, section=name) for name in by_dataset.OTHER_SECTIONS
    },
    "leaves": by_dataset.leaves_table,
    "timing": by_dataset.timing_tables,
    "claims": claims.claims_table,
    "significance": ranking.significance_tables,
    "gaps": gaps.gap_tables,
    "comparison": agreement.comparison_table,
    "balanced": by_dataset.balanced_tables,
    "runs": run_lists.runs_table,
}
ALL = "all"
ALWAYS = ("contradictions", "failures", "ranking")
OVER_FEW_SETS = ("3", "7", "8", "9", "10", "more", *by_dataset.OTHER_SECTIONS)
OVER_MANY_SETS = ("summary", "leads")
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
    by_name: dict[str, list[Table]]
    is_whole: bool

    @classmethod
    def of(
        cls,
        records: Sequence[Record],
        wanted: Sequence[str] = (),
        selection: Selection | None = None,
        references: Mapping[str, str] | None = None,
    ) -> Report:
        """The wanted tables; by default all that have data, but for the list of runs."""
        names = [re.sub(r"^table[-_ ]?", "", name.casefold()) for name in wanted] or [ALL]
        for name in names:
            if name not in (*TABLES, ALL):
                raise unknown("table", name, [*TABLES, ALL])
        results = Results(records, selection, references)
        every = [name for name in TABLES if name != "runs"]
        chosen = dict.fromkeys(n for name in names for n in (every if name == ALL else [name]))
        tables = {name: found for name in chosen if (found := TABLES[name](results))}
        if not tables and "gaps" in names and results.contradictions:  # They took every proof.
            tables = {"contradictions": contradiction_tables(results.contradictions)}
        if not tables:
            advice = "See 'cgbench report' for those that have."
            if "4" in names:
                advice = "Table 4 needs 'cgbench run --config integrality'."
            raise InputError(f"the stored runs give no data for table {', '.join(names)}. {advice}")
        return cls(results, tables, ALL in names)

    @property
    def tables(self) -> list[Table]:
        return [table for tables in self.by_name.values() for table in tables]

    def brief(self) -> str:
        """For the screen: the findings, the tables that matter most, and the names of the rest."""
        runs, selection = self.results.runs, self.results.selection
        has_many_sets = runs["data"].nunique() >= LEAST_DATASETS
        main = {*ALWAYS, *(OVER_MANY_SETS if has_many_sets else OVER_FEW_SETS)}
        main |= {"leads"} if selection.rivals else set()
        shown = [t for name, tables in self.by_name.items() if name in main for t in tables]
        others = ", ".join(name for name in self.by_name if name not in main)
        more = f"More tables: {others}. Print one with --table NAME, or all with --table all."
        opening = "\n".join(map(paragraph, findings(self.results)))
        return f"{opening}\n\n{as_text(shown)}\n{paragraph(more)}\n"

    def conclusion(self) -> str:
        """For the end of an experiment: the ranking, any leads asked for, and the findings."""
        shown = [*self.by_name.get("contradictions", []), *self.by_name.get("ranking", [])]
        if self.results.selection.rivals:
            shown += [t for t in self.by_name.get("leads", []) if t.name.startswith("leads-test")]
        closing = "\n".join(map(paragraph, findings(self.results)))
        return f"{as_text(shown)}\n{closing}\n".lstrip("\n")

    @cached_property
    def pictures(self) -> list[Picture]:
        from cgbench.report.figures.pictures import draw_all

        return draw_all(self.results) if self.is_whole else []

    def render(self, form: str, figure_folder: str | None = None) -> str:
        """Markdown and LaTeX refer to figures only if there is a folder for them."""
        if form == "html":
            from cgbench.report.formats.page import as_html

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
        files[folder / "runs.csv"] = as_csv(run_lists.runs_table(self.results)).encode()
        files[folder / store.ARCHIVE] = store.pack(self.results.records)
        return files
