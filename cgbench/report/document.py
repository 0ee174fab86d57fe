"""Choose the report's tables, and render them in a format."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from cgbench.errors import InputError, unknown
from cgbench.experiment.storage import store
from cgbench.experiment.storage.record import Record
from cgbench.report.findings import findings
from cgbench.report.formats.csv_and_json import as_csv, as_json
from cgbench.report.formats.latex import as_captioned, as_latex
from cgbench.report.formats.markdown import as_markdown
from cgbench.report.formats.text import as_text, opening_as_text, paragraph
from cgbench.report.glossary import glossary
from cgbench.report.outline import PAPER_TABLES, Outline, Section, sections
from cgbench.report.results import Results
from cgbench.report.selection import Selection
from cgbench.report.statistics.leads_and_ranks import LEAST_DATASETS
from cgbench.report.statistics.solving import has_solvers
from cgbench.report.table import Table, shown
from cgbench.report.tables import (
    agreement,
    by_dataset,
    claims,
    gaps,
    integrality,
    misses,
    ranking,
    run_lists,
    seeds,
    solvers,
)
from cgbench.report.tables.contradictions import contradiction_tables
from cgbench.report.tables.paper_tables import FURTHER, LAYOUTS, paper_table, table_6

if TYPE_CHECKING:
    from cgbench.report.figures.pictures import Picture

_OF_THE_PAPER = {layout.number: partial(paper_table, layout=layout) for layout in LAYOUTS}
TABLES: dict[str, Callable[[Results], list[Table]]] = {
    "contradictions": lambda results: contradiction_tables(results.contradictions),
    "summary": agreement.summary_tables,
    "failures": run_lists.failures_table,
    "ranking": ranking.ranking_tables,
    "leads": ranking.lead_tables,
    "3": _OF_THE_PAPER["3"],
    "4": integrality.table_4,
    "6": table_6,
    **_OF_THE_PAPER,
    "more": by_dataset.more_tables,
    **{
        name: partial(by_dataset.section_tables, section=name) for name in by_dataset.OTHER_SECTIONS
    },
    "misses": misses.misses_table,
    "proofs": solvers.proofs_tables,
    "anytime": solvers.anytime_tables,
    "seeds": seeds.seeds_table,
    "tuning": seeds.tuning_table,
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
ALWAYS = ("contradictions", "failures", "ranking", "misses", *PAPER_TABLES)
OVER_FEW_SETS = ("more", *by_dataset.OTHER_SECTIONS)
OVER_MANY_SETS = ("summary", "leads")
FOR_CONCLUSION = ("contradictions", "failures", "ranking", "leads")
NEEDS = {
    "4": "Table 4 needs 'cgbench run --config integrality'.",
    "misses": "It needs runs with costs or min_recall, or --results reference:misses.",
    "proofs": "It needs untuned runs of a solver, such as dp-plus or a class with status_ or "
    "bound_ that is given the depth, or --results reference:solvers.",
    "anytime": "It needs untuned runs of a method that keeps to the depth.",
    "seeds": "It needs runs of one method with several seeds, as from --seed 0 --seed 1.",
    "tuning": "It needs runs that were made with --tune.",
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
    """`is_whole` says that no tables were picked, so that all figures belong with it."""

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
        results = Results(records, selection, references)
        # Without any history, that table would only repeat the seconds and the gaps.
        on_request = ["runs", *["anytime"] * (not any(r.steps for r in results.records))]
        every = [name for name in TABLES if name not in on_request]
        chosen = dict.fromkeys(n for name in names for n in (every if name == ALL else [name]))
        parts = _parts(results) if set(chosen) - set(TABLES) else {}
        for name in chosen:
            if name not in (*TABLES, *parts):
                raise unknown("table", name, [*TABLES, ALL, *parts])
        found = {
            name: TABLES[name](results) if name in TABLES else [parts[name]] for name in chosen
        }
        tables = {name: its for name, its in found.items() if its}
        if not tables and "gaps" in names and results.contradictions:  # They took every proof.
            tables = {"contradictions": contradiction_tables(results.contradictions)}
        if not tables:
            needs = (NEEDS[name] for name in names if name in NEEDS)
            advice = next(needs, "See 'cgbench report' for those that have.")
            raise InputError(f"the stored runs give no data for table {', '.join(names)}. {advice}")
        return cls(results, tables, ALL in names)

    @property
    def tables(self) -> list[Table]:
        return [table for tables in self.by_name.values() for table in tables]

    @cached_property
    def outline(self) -> Outline:
        """Tables that were picked come alone, in the order asked for."""
        if not self.is_whole:
            first, *others = shown(self.tables)
            first = replace(first, notes=[*first.notes, *self.results.depth_notes()])
            return Outline([Section("", [first, *others])])
        found = sections(self.by_name, bool(self.results.runs["follows_paper"].any()))
        return Outline(found, findings(self.results), glossary(self.results, shown(self.tables)))

    def brief(self) -> str:
        """For the screen: the findings, the tables that matter most, and the names of the rest."""
        runs, selection = self.results.runs, self.results.selection
        has_many_sets = runs["data"].nunique() >= LEAST_DATASETS
        main = {*ALWAYS, *(OVER_MANY_SETS if has_many_sets else OVER_FEW_SETS)}
        main |= {"leads"} if selection.rivals else set()
        main |= {"proofs"} if has_solvers(self.results) else set()
        main -= set() if runs["follows_paper"].any() else {"summary"}
        names = [
            table.name for name, its in self.by_name.items() if name in main for table in shown(its)
        ]
        lesser = [name for name in names if name.endswith(FURTHER) or "leads-train" in name]
        further = lesser if has_many_sets else []
        tables = [table for table in self.outline.tables if table.name in {*names} - {*further}]
        others = ", ".join([*(name for name in self.by_name if name not in main), *further])
        more = f"More tables: {others}. Print one with --table NAME, or all with --table all."
        opening = opening_as_text(self.outline.findings, glossary(self.results, tables))
        return f"{opening}{as_text(tables)}\n{paragraph(more)}\n"

    def conclusion(self) -> str:
        """For the end of an experiment: the ranking, any leads asked for, and the findings."""
        tables = [*self.by_name.get("contradictions", []), *self.by_name.get("ranking", [])]
        if self.results.selection.rivals:
            tables += [t for t in self.by_name.get("leads", []) if t.name.startswith("leads-test")]
        closing = "\n\n".join(map(paragraph, findings(self.results)))
        return f"{as_text(tables)}\n{closing}\n".lstrip("\n")

    @cached_property
    def pictures(self) -> list[Picture]:
        """Two tables have a figure of their own, which a whole report has if solvers meet."""
        own = {name.partition("-")[0] for name in self.by_name} & {"proofs", "anytime"}
        if self.is_whole and not has_solvers(self.results):
            own = set()
        if not (own or self.is_whole):
            return []
        from cgbench.report.figures.pictures import draw_all

        return draw_all(self.results, own, self.is_whole)

    def render(self, form: str, figure_folder: str | None = None) -> str:
        """Markdown and LaTeX refer to figures only if there is a folder for them."""
        if form == "csv":
            return as_csv(self.tables)
        outline = self.outline
        if form == "json":
            return as_json(self.tables, outline.findings, outline.methods)
        if form == "text":
            return opening_as_text(outline.findings, outline.methods) + as_text(outline.tables)
        if form == "html":
            from cgbench.report.formats.page import as_html

            methods = glossary(self.results, outline.tables)
            told = {note for table in outline.tables for note in table.notes}
            said = outline.findings or [s for s in findings(self.results) if s not in told]
            return as_html(self.results, Outline(outline.sections, said, methods), self.pictures)
        if form == "latex" and not self.is_whole:
            return as_captioned(outline.tables)
        pictures = self.pictures if figure_folder else []
        figures = {f"{figure_folder}/{p.name}": p.caption for p in pictures}
        return {"latex": as_latex, "markdown": as_markdown}[form](outline, figures)

    def files(self, form: str, path: Path, figure_folder: str | None = None) -> dict[Path, bytes]:
        """The report at `path`, and the figures that it refers to."""
        folder = figure_folder or re.sub(r"[^A-Za-z0-9]+", "-", path.stem) + "-figures"
        files = {path: self.render(form, folder).encode()}
        for picture in self.pictures if form in ("markdown", "latex") else []:
            for ending, image in picture.images.items():
                files[path.parent / folder / f"{picture.name}.{ending}"] = image
        return files

    def all_files(self, folder: Path) -> dict[Path, bytes]:
        """Every format, the figures, the table of runs, and the records that all this is from."""
        files: dict[Path, bytes] = {}
        for form, ending in ENDINGS.items():
            files |= self.files(form, folder / f"report{ending}", "figures")
        files[folder / "runs.csv"] = as_csv(run_lists.runs_table(self.results)).encode()
        files[folder / store.ARCHIVE] = store.pack(self.results.records)
        return files


def _parts(results: Results) -> dict[str, Table]:
    """Each single table by its own name, such as `leads-test`, and so each view of one."""
    parts = {}
    for table in (
        table for name, make in TABLES.items() if name != "runs" for table in make(results)
    ):
        parts[table.name] = table
        parts |= {view.name: replace(table, views=[view]) for view in table.views}
    return parts
