"""`report --metric`, on made-up runs in which accuracy and the other measures disagree."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import cgbench, dataset
from made_up import chain, record, tables_of
from scipy.stats import wilcoxon

from cgbench.experiment.planning.config import Config
from cgbench.experiment.planning.tasks import choose_learners, plan_tasks
from cgbench.experiment.storage import store
from cgbench.report.document import Report
from cgbench.report.findings import findings
from cgbench.report.selection import Selection

LEADS = np.array([1.0, 2, 3, 4, 5, 6, 7, -0.5])


def run(method, at, accuracy, area):
    """A fifth of the rows have the first class, and `area` percent of those are right."""
    figures = {"has_probabilities": True, "test_auc": area, "test_brier_skill": area - 70}
    made = record(method, f"{at}.csv", **figures)
    first, second = round(2 * area), round(10 * accuracy - 2 * area)
    confusion = [[first, 200 - first], [800 - second, second]]
    return replace(made, scores=replace(made.scores, test_confusion=confusion))


def older(made):
    return replace(made, has_probabilities=None, test_auc=None, test_brier_skill=None)


CART = [run("cart", at, 80.2, 70.0) for at in range(len(LEADS))]
STAR = [run("dp-star", at, 80.1, 70 + lead) for at, lead in enumerate(LEADS)]


def saved(records):
    for made in records:
        store.save(Path("results/runs"), made, pytest.fail)


@pytest.mark.parametrize(
    ("metric", "noun", "leads"),
    [
        ("auc", "AUC", LEADS),
        ("brier", "Brier skill", LEADS),
        ("balanced", "balanced accuracy", (LEADS - (1 + 2 * LEADS) / 8) / 2),
    ],
)
def test_ranks_leads_tests_and_sentences_follow_the_metric(metric, noun, leads):
    tables = tables_of(CART + STAR, "all", metric=metric)
    assert [row["Mean rank"] for row in tables_of(CART + STAR, "ranking")["ranking"]] == [1, 2]
    assert [row["Mean rank"] for row in tables["ranking"]] == [15 / 8, 9 / 8]
    (lead,), (test,) = tables["leads-test"], tables["significance"]
    assert lead["Lead"] == test["Mean lead"] == pytest.approx(leads.mean())
    assert lead["p"] == test["p"] == pytest.approx(wilcoxon(leads).pvalue)
    assert [row["k=3 DP*"] - row["k=3 CART"] for row in tables["user-test"]] == pytest.approx(leads)
    assert not {"leads-train", "user-train"} & set(tables)
    said = findings(Report.of(CART + STAR, ["ranking"], Selection(metric=metric)).results)[-1]
    assert f"DP* has the best test {noun}" in said
    assert f"leads CART by {leads.mean():.2f} points. The difference is significant" in said


def test_the_figures_across_sets_follow_the_metric():
    pictures = Report.of(CART + STAR, (), Selection(metric="auc")).pictures
    assert len(pictures) == 3
    for picture in pictures:
        assert "AUC" in picture.caption
        assert b"ccuracy" not in picture.images["svg"]


def test_the_papers_tables_keep_to_accuracy():
    runs = [record("cart", "iris", group="small", has_probabilities=True, test_auc=61.0)]
    plain, by_auc = tables_of(runs, "all"), tables_of(runs, "all", metric="auc")
    assert all(by_auc[name] == plain[name] for name in ("7", "9", "comparison") if name in plain)
    assert (by_auc["9"][0]["k=3 CART"], by_auc["paper-test"][0]["k=3 CART"]) == (80, 61)


def test_a_tree_is_as_large_as_the_leaves_that_its_score_needs():
    runs = [replace(CART[0], tree=chain(3) | {"label": [0] * 7}, leaves=1)]
    sizes = [
        tables_of(runs, "ranking", metric=m)["ranking"][0]["Leaves"] for m in ("balanced", "auc")
    ]
    assert sizes == [1, 4]


def test_older_runs_are_left_out_of_both_sides_and_named():
    runs = [*CART, older(STAR[0]), *STAR[1:]]
    (lead,) = tables_of(runs, "leads", metric="auc")["leads-test"]
    assert (lead["Sets"], lead["Lead"]) == (7, pytest.approx(LEADS[1:].mean()))
    assert "1 unscored" in lead["flags"]
    saved(runs)
    done = cgbench("report --metric auc --table ranking --format json")
    for said in (done.stdout, done.stderr):
        assert "1 run of DP* has no AUC" in said
        assert "--force" in said
    assert "--force" not in cgbench("report --metric balanced").stderr


def test_with_only_older_runs_the_way_out_is_named():
    config = Config(methods=("cart",), depths=(3,), splits=(0,))
    (task,) = plan_tasks(config, choose_learners(config), [dataset("iris")])
    saved([replace(older(CART[0]), settings=task.settings)])
    assert "--force" in cgbench("report --metric brier", code=2).stderr
    said = cgbench("run --dataset iris --method cart --depth 3 --split 0 --dry-run").stderr
    assert "too old to have AUC" in said


def test_a_model_without_probabilities_is_not_sent_to_force():
    blind = [replace(older(made), has_probabilities=False) for made in STAR]
    text = Report.of(CART + blind, ["ranking"], Selection(metric="auc")).render("markdown")
    assert "no usable probabilities" in text
    assert "--force" not in text


def test_runs_gains_its_columns_after_all_that_it_had():
    (row,) = tables_of(STAR[:1], "runs")["runs"]
    assert list(row)[30:34] == ["disputed", "test_auc", "test_brier_skill", "all_leaves"]
    assert (row["test_auc"], row["test_brier_skill"]) == (71, 1)


def test_a_file_that_is_named_as_a_group_can_be_chosen():
    runs = [record("cart", "mixed"), record("cart", "churn", group="mixed")]
    assert tables_of(runs, "runs", datasets=["mixed"])["runs"][0]["dataset"] == "churn"
    assert tables_of(runs[:1], "runs", datasets=["mixed"])["runs"][0]["dataset"] == "mixed"
    assert "Churn" in str(tables_of(runs, "mixed")["mixed-test"])
