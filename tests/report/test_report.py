import csv
import io
import json
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, cgbench
from scipy.stats import wilcoxon

from cgbench.data.catalogue import group_entries
from cgbench.errors import InputError
from cgbench.experiment.storage import store
from cgbench.report import published
from cgbench.report.document import ENDINGS, TABLES, Report
from cgbench.report.tables.claims import SMALL_CLAIMS, as_cells

REFERENCE = ROOT / "results/reference"
NASTY = "=<script>_$1$ & 100% #|*[x]{y}~^\\ é猫"


@pytest.fixture(scope="module")
def records():
    """The released format: these records must open in every later release."""
    return store.load_all(REFERENCE, pytest.fail)


@pytest.fixture(scope="module")
def runs():
    table = pd.read_csv(REFERENCE / "runs.csv")
    return table[~table["parameters"].str.contains('"lp_optimum": true')]


@pytest.fixture
def magic(records):
    return [r for r in records if (r.settings.dataset, r.settings.depth) == ("magic4", 3)]


def rows_of(records, table):
    return json.loads(Report.of(records, [table]).render("json"))["tables"][0]["rows"]


def with_settings(record, **changes):
    return replace(record, settings=replace(record.settings, **changes))


def test_the_committed_report_is_that_of_the_committed_records(records):
    assert Report.of(records).render("text") == (REFERENCE / "report.txt").read_text()


def test_cells_are_means_and_ties_all_win(records, runs):
    table = {row["Data set"]: row for row in rows_of(records, "3")}
    expected = runs.query("dataset == 'letter' and depth == 4 and method == 'cart-star'")
    assert table["Letter recognition"]["k=4 CART*"] == pytest.approx(expected.test_accuracy.mean())
    assert table["Hand-posture (unverified)"]["k=2 CART"] == "not run"
    iris = next(row for row in rows_of(records, "7") if row["Data set"] == "Iris")
    assert "k=4 CART; " in iris["wins"]
    assert "k=4 BinOCT* (published); k=4 CGH; k=4 DP+" in iris["wins"]


def test_a_cell_never_mixes_settings_and_says_what_it_lacks(magic):
    cgh = [record for record in magic if record.settings.method == "cgh"]
    others = [replace(with_settings(r, time_limit=5.0), status="time-limit") for r in cgh[:2]]
    (row,) = rows_of(cgh + others, "3")
    accuracies = [100 * r.scores.test_correct / r.scores.test_rows for r in cgh]
    assert row["k=3 CGH"] == pytest.approx(np.mean(accuracies))
    assert row["k=3 CGH (time_limit=5)"] == pytest.approx(np.mean(accuracies[:2]))
    assert row["flags"] == "k=3 CGH (time_limit=5): n=2,limit"


@pytest.mark.parametrize(
    "change",
    [{"solver": "highs"}, {"time_limit": 5.0}, {"method_version": "0"}, {"parameters": {}}],
)
def test_each_kind_of_setting_gets_its_own_column(magic, change):
    cgh = [record for record in magic if record.settings.method == "cgh"]
    (row,) = rows_of(cgh + [with_settings(record, **change) for record in cgh], "3")
    assert sum(name.startswith("k=3 CGH") and "published" not in name for name in row) == 2


def test_the_papers_gains_follow_from_its_tables():
    cells = as_cells(published.accuracies(), [entry.name for entry in group_entries("small")])
    claims = {claim.text: claim for claim in SMALL_CLAIMS}
    wins = ("Training wins rank BinOCT*, CGH, CART", "Test wins rank BinOCT*, OCT, CGH, CART")
    for text in ("CGH trains better than CART", *wins):
        figures = claims[text].measure(cells)
        assert claims[text].words.format(*figures) == claims[text].stated
        assert claims[text].holds(figures)
    cells["train", "cgh"] -= 2
    claim = claims["CGH trains better than CART"]
    assert not claim.holds(claim.measure(cells))


def test_the_wilcoxon_test_pairs_data_sets(records, runs):
    means = runs.pivot_table("test_accuracy", "dataset", "method")
    row = next(
        row
        for row in rows_of(records, "significance")
        if (row["Part"], row["Method"], row["Against"]) == ("test", "CGH", "CART")
    )
    assert row["p"] == pytest.approx(wilcoxon(means["cgh"], means["cart"]).pvalue)


def test_the_reference_results_meet_the_projects_targets(runs):
    counts = runs.pivot(
        index=["dataset", "depth", "split"], columns="method", values="train_correct"
    )
    assert counts.dropna().shape == (285, 5)
    assert (counts["cgh"] >= counts["cart"]).all()
    assert (counts["dp-plus"] >= counts["cart"]).all()
    assert all(counts["dp-plus"][key] == best for key, best in published.proved_optima().items())
    ours = runs[runs["method"] == "dp-plus"].groupby(["dataset", "depth"])["train_accuracy"].mean()
    binoct = published.accuracies().xs(("binoct-star", "train"), level=("method", "part"))
    assert len(binoct) == 42
    assert (ours[binoct.index].round(1) >= binoct).all()


def test_dp_star_leads_on_the_committed_comparison():
    table = pd.read_csv(REFERENCE / "compare/runs.csv")
    accuracy = table.pivot(
        index=["dataset", "depth", "split"], columns="method", values="test_accuracy"
    )
    assert accuracy.drop(columns=["streed", "licketysplit"]).dropna().shape == (480, 6)
    floors = {"dp-plus-cv": 0.7, "dp-plus": 1.0, "cart-star": 2.2, "cgh": 2.4, "streed": 0.8}
    floors["licketysplit"] = 0.8
    for other, least in floors.items():
        leads = (accuracy["dp-star"] - accuracy[other]).dropna().groupby("dataset").mean()
        assert leads.mean() >= least
        assert wilcoxon(leads).pvalue < 0.05 / len(floors)


def test_text_fits_the_terminal(records, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert max(map(len, Report.of(records).render("text").splitlines())) <= 80


@pytest.mark.parametrize("method", ["cart", "cgh", "dp-plus"])
@pytest.mark.parametrize("status", ["done", "failed"])
def test_a_single_run_gives_a_report_in_every_format(magic, method, status):
    record = next(record for record in magic if record.settings.method == method)
    if status == "failed":
        record = replace(record, status=status, scores=None, tree=None, details={}, error="no luck")
    report = Report.of([record])
    for form in ENDINGS:
        assert ("no luck" if status == "failed" else "n=1") in report.render(form)
    with pytest.raises(InputError, match="no data for table 7"):
        Report.of([record], ["7"])


@pytest.fixture
def nasty(magic):
    data = replace(magic[0].data, group="user", class_names=["a", NASTY])
    renamed = [with_settings(record, dataset=NASTY) for record in magic]
    return Report.of([replace(record, data=data, feature_names=[NASTY] * 10) for record in renamed])


def test_users_text_stays_text_in_html_csv_and_markdown(nasty):
    tags, texts, parser = set(), [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(page := nasty.render("html"))
    assert NASTY in texts
    assert {"svg", "img", "table"} <= tags
    assert not {"script", "link"} & tags
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert "'" + NASTY in [row[1] for row in csv.reader(io.StringIO(nasty.render("csv")))]
    assert r"=&lt;script&gt;\_\$1\$ &amp; 100% #\|\*\[x\]" in nasty.render("markdown")


def test_a_records_file_name_stays_in_its_folder(magic):
    path = store.record_path(Path("runs"), replace(magic[0].settings, dataset="../" + NASTY * 20))
    assert re.fullmatch(r"runs/[\w-]{20,120}\.json", str(path), re.ASCII)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(nasty):
    shutil.copytree(REFERENCE, "reference")
    for path, content in nasty.files("latex", Path("reference/my report.tex")).items():
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
    for name in ("report", "my report"):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", name]
        done = subprocess.run(command, cwd="reference", capture_output=True)
        assert done.returncode == 0, done.stdout[-2000:]


def test_the_command_writes_files_and_knows_its_tables():
    cgbench("report --output out/page.md --results", REFERENCE)
    assert "page-figures/figure-1.png" in Path("out/page.md").read_text()
    assert len(list(Path("out/page-figures").iterdir())) == 18
    assert (
        "Did you mean 'timing'?"
        in cgbench("report --table timings --results", REFERENCE, code=2).stderr
    )
    assert set(TABLES) <= set(re.findall(r"\w+", cgbench("report --help").stdout))


def test_show_exports_and_says_what_is_stored():
    line = f"show --results {REFERENCE} --dataset iris --method dp-plus --depth"
    assert cgbench(f"{line} 2 --format dot").stdout.startswith("digraph")
    assert cgbench(f"{line} 2 --format svg").stdout.startswith("<svg")
    assert json.loads(cgbench(f"{line} 2 --format json").stdout)["class_names"][0] == "setosa"
    assert "Stored are: 2, 3, 4" in cgbench(f"{line} 5", code=2).stderr
