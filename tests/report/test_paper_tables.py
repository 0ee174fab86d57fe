"""Tables 3 and 7-10 as people and programs get them, on runs that repeat the paper's figures."""

import csv
import io
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from made_up import record, tables_of

from cgbench.data.catalogue import group_entries
from cgbench.errors import InputError
from cgbench.experiment.methods import METHODS
from cgbench.report import glossary, outline, published
from cgbench.report.document import TABLES, Report
from cgbench.report.findings import findings
from cgbench.report.results import Results

SMALL = [entry.name for entry in group_entries("small")]


def as_published(method, names, depths=(3,), shift=0.0, splits=range(5), like=None, **changes):
    """Runs whose accuracies are the paper's for this method, or one `like` it, plus `shift`."""
    figures = published.accuracies().sort_index()
    return [
        record(
            method,
            name,
            depth,
            split,
            group="small" if name in SMALL else "large",
            tree=None,
            **{part: shift + value for part, value in figures[name, depth, like or method].items()},
            **changes,
        )
        for name in names
        for depth in depths
        for split in splits
    ]


def views(records, table):
    return Report.of(records, [table]).outline.tables


@pytest.fixture(scope="module")
def letter():
    """The paper prints 17.7, 23.3 and 18.6 for CART, CART* and CGH."""
    runs = as_published("cart", ["letter"]) + as_published("cart-star", ["letter"], shift=-5)
    runs += as_published("cgh", ["letter"], shift=0.2)
    return runs + as_published("dp-plus", ["letter"], like="cgh", shift=9)


def test_the_papers_columns_stand_alone_with_its_figures_beside_ours(letter):
    paper, further = views(letter, "3")
    assert [column.name for column in paper.columns[1:]] == ["CART", "CART*", "CGH"]
    assert [(cell.text, cell.paper, cell.wins) for cell in paper.rows[0][1:]] == [
        ("17.7", 17.7, False),
        ("18.3", 23.3, False),
        ("18.8", 18.6, True),
    ]
    assert [column.name for column in further.columns[1:]] == ["CGH", "DP+"]
    assert [cell.wins for cell in further.rows[0][1:]] == [False, True]


def test_every_format_shows_the_pair_and_no_star_marks_a_cell(letter):
    report = Report.of(letter, ["3"])
    pairs = {
        "text": "18.8^(18.6)",
        "markdown": "**18.8** (18.6)",
        "latex": r"\textbf{18.8} {\scriptsize(18.6)}",
        "html": '<b>18.8</b> <span class="paper">(18.6)</span>',
    }
    assert all(pair in report.render(form) for form, pair in pairs.items())
    assert not re.search(r"\d\*", report.render("text"))


def test_the_wins_are_those_that_the_paper_counts():
    runs = [run for m in ("cart", "cgh") for run in as_published(m, SMALL, (2, 3, 4))]
    (table,) = views(runs, "7")
    wins = table.rows[-1][1:]
    # Section 7.3: BinOCT*, CGH and CART have 36, 13 and 5 wins.
    assert [sum(cell.value for cell in wins[at::3]) for at in range(3)] == [5, 36, 13]
    assert all(cell.paper == cell.value for cell in wins)


def test_csv_and_json_keep_their_one_table_and_gain_columns_at_its_end(letter):
    (row,) = csv.DictReader(io.StringIO(Report.of(letter, ["3"]).render("csv")))
    assert list(row)[:6] == ["Data set", "k=3 CART", "k=3 CART*", "k=3 CGH", "k=3 DP+", "wins"]
    (row,) = tables_of(letter, "3")["3"]
    assert list(row.items())[5:] == [
        ("wins", "k=3 DP+"),
        ("k=3 CART (published)", 17.7),
        ("k=3 CART* (published)", 23.3),
        ("k=3 CGH (published)", 18.6),
        ("wins_ours", "k=3 CGH"),
        ("wins_published", "k=3 CART* (published)"),
    ]


def test_what_was_not_measured_is_a_dash_and_wins_nothing():
    runs = as_published("cart", ["iris", "wine"], splits=[0])
    runs += as_published("cgh", ["iris"], splits=[0])
    (table,) = views(runs, "9")
    cgh = table.rows[1][-1]
    assert (cgh.text, cgh.paper, cgh.wins, table.has_total) == ("-", 88.0, False, False)
    alone = views(as_published("dp-plus", ["iris"], like="cgh"), "9")[0]
    assert not alone.has_wins


def test_other_settings_and_depths_go_to_the_further_table():
    runs = as_published("cgh", ["iris"]) + as_published("cgh", ["iris"], patience=9)
    deep = record("cgh", "iris", 5, group="small")
    paper, further = views([*runs, deep], "7")
    assert [c.full_name for c in paper.columns[1:]] == [
        *("k=3 CART", "k=3 BinOCT* (published)", "k=3 CGH")
    ]
    assert [c.full_name for c in further.columns[1:]] == [
        "k=3 CGH",
        "k=3 CGH (patience=9)",
        "k=5 CGH",
    ]
    assert [view.name for view in views([deep], "7")] == ["7-further"]


def test_one_part_can_be_named(letter):
    for name in ("3-paper", "3-further", "leads-test"):
        assert [view.name for view in views(letter, name)] == [name]
    with pytest.raises(InputError, match="Did you mean '3-further'"):
        views(letter, "3-farther")


@pytest.mark.parametrize(
    ("shifts", "verdict"),
    [
        ((0, 0, 0.5), "The paper reproduces,"),
        ((0, 0, 1), "The paper mostly reproduces,"),
        ((0, 1, 1), "The paper reproduces only in part,"),
        ((1, 1, 1), "The paper does not reproduce,"),
    ],
)
def test_the_verdict_follows_cgh_however_well_cart_agrees(shifts, verdict):
    runs = as_published("cart", SMALL[:3])
    for name, shift in zip(SMALL, shifts, strict=False):
        runs += as_published("cgh", [name], shift=shift)
    assert findings(Results(runs))[0].startswith(f"{verdict} judging by 3 of its 20 data sets at")


def test_there_is_no_verdict_without_whole_runs_of_cgh():
    def first(records):
        return findings(Results(records))[0]

    assert "not its own method" in first(as_published("cart", ["iris"]))
    assert "cannot tell" in first(as_published("cgh", ["iris"], splits=[0]))
    assert "paper" not in first([record("cgh")])
    assert "The one CGH accuracy" in first(as_published("cgh", ["letter"]))


@pytest.mark.parametrize("form", ["text", "markdown", "latex"])
def test_a_whole_report_opens_with_the_verdict_the_methods_and_the_papers_tables(letter, form):
    text = " ".join(Report.of(letter).render(form).split())
    marks = ["The paper reproduces only", "cgbench's own, not in the paper", "Table 3:"]
    marks += ["Summary", "side by side", "Beyond Table 3", "Seconds per split"]
    places = [text.index(mark) for mark in marks]
    assert places == sorted(places)
    assert "not measured here. Our CGH" in text or form == "latex"
    assert not re.search(r"\(s\)|(?i:iris|magic4|posture)", text)


def test_json_gains_the_opening(letter):
    report = json.loads(Report.of(letter).render("json"))
    assert report["tables"][0]["name"] == "summary"
    assert report["findings"] == findings(Results(letter))
    assert [name for name, _ in report["methods"]] == ["CART", "CART*", "CGH", "DP+"]


def test_every_method_has_its_line():
    assert set(METHODS) <= set(glossary.LINES)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_picked_tables_compile_inside_a_document_and_alone(letter):
    mine = [record("cart", f"<{at}|%_猫.csv") for at in range(40)]
    tables = Report.of(letter + mine, ["3", "user-test", "summary"]).render("latex")
    Path("tables.tex").write_text(tables)
    packages = re.search(r"load: (.*)", tables)[1]
    Path("main.tex").write_text(
        rf"\documentclass{{article}}{packages}\begin{{document}}\input{{tables}}"
        r"\clearpage\section{After}\end{document}"
    )
    for name in ("main", "tables"):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", name]
        done = subprocess.run(command, capture_output=True)
        assert done.returncode == 0, done.stdout[-2000:]
    noted = Path("main.aux").read_text()
    assert "large data sets, after Table 3 of Firat et al." in noted
    assert all(part in noted for part in ("{tab:cgbench-3-paper}", "-user-test}", "After"))


def test_every_table_has_a_place_in_a_whole_report():
    def placed(plan):
        return {name for names in plan.values() for name in names}

    of_the_paper = {*outline.PAPER_TABLES, "4", "6", "claims"}
    assert set(TABLES) <= placed(outline.OF_THE_PAPER)
    assert set(TABLES) - of_the_paper <= placed(outline.OF_OTHER_SETS)
