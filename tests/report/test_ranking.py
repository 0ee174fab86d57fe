"""The methods side by side, on records whose figures are chosen."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT, cgbench
from made_up import record, tables_of
from scipy import stats

from cgbench.data.catalogue import group_entries
from cgbench.errors import InputError
from cgbench.report.document import ENDINGS, Report
from cgbench.report.selection import Selection

METHODS, DEPTHS = ("cart", "cgh", "dp-plus"), (3, 4)
SETS = [f"{letter}.csv" for letter in "abcdefgh"]
# [method, set, depth, split]
TEST = np.random.default_rng(0).normal([70, 71, 73], 2, (2, 2, 8, 3)).T.round(1)


@pytest.fixture(scope="module")
def grid():
    return [
        record(METHODS[m], SETS[s], DEPTHS[d], split, test=TEST[m, s, d, split], train=80 + m + s)
        for m, s, d, split in np.ndindex(TEST.shape)
    ]


@pytest.fixture(scope="module")
def streed():
    """At depth 3 only, and without a score on the first two sets."""
    return [
        record("streed", name, 3, split, test=None if name in SETS[:2] else 75)
        for name, split in itertools.product(SETS, (0, 1))
    ]


def where(rows, **wanted):
    return [row for row in rows if all(row[key] == value for key, value in wanted.items())]


@pytest.mark.parametrize(("depth", "depths"), [(3, [0]), (4, [1]), ("all", [0, 1])])
def test_each_depth_and_all_have_their_means_ranks_and_leads(grid, depth, depths):
    by_set = TEST[:, :, depths].mean(axis=(2, 3))
    ranking = where(tables_of(grid, "ranking")["ranking"], Depth=depth)
    assert [row["Accuracy (%) Test"] for row in ranking] == pytest.approx(by_set.mean(axis=1))
    ranks = 1 + (by_set[None] > by_set[:, None]).sum(axis=1).mean(axis=1)
    assert [row["Mean rank"] for row in ranking] == pytest.approx(ranks)
    assert {(row["Sets"], row["Leaves"]) for row in ranking} == {(8, 4 + np.mean(depths))}

    leads = where(tables_of(grid, "leads", lead="dp-plus")["leads-test"], Depth=depth)
    assert [row["Against"] for row in leads] == ["CART", "CGH"]
    for row, other in zip(leads, by_set, strict=False):
        lead = (by_set[2] - other).round(9)
        interval = stats.ttest_1samp(lead, 0).confidence_interval()
        assert (row["Lead"], row["Worst lead"]) == pytest.approx((lead.mean(), lead.min()))
        assert (row["95% CI from"], row["95% CI to"]) == pytest.approx(tuple(interval))
        assert (row["Won"], row["Lost"]) == ((lead > 0).sum(), (lead < 0).sum())
        assert (row["Worst set"], row["p"]) == (SETS[lead.argmin()], stats.wilcoxon(lead).pvalue)
    smallest = min(leads, key=lambda row: row["p"])
    assert smallest["Holm p"] == pytest.approx(2 * smallest["p"])


def test_training_and_test_are_separate_families(grid):
    rows = tables_of(grid, "significance")["significance"]
    for part in ("train", "test"):
        smallest = min(where(rows, Part=part), key=lambda row: row["p"])
        assert smallest["Holm p"] == pytest.approx(3 * smallest["p"])


def test_a_method_with_fewer_runs_takes_nothing_from_the_others(grid, streed):
    without = tables_of(grid, "ranking")["ranking"]
    ranking = tables_of(grid + streed, "ranking")["ranking"]
    assert where(ranking, Sets=8) == [row | {"flags": ""} for row in without]
    block = where(ranking, Sets=6)
    assert [row["Depth"] for row in block] == [3] * 4
    expected = [*TEST[:, 2:, 0].mean(axis=(1, 2)), 75]
    assert [row["Accuracy (%) Test"] for row in block] == pytest.approx(expected)
    captions = {picture.name: picture.caption for picture in Report.of(grid + streed).pictures}
    assert "over 8 data set" in captions["accuracy-time"]


def test_runs_without_a_score_are_counted_and_named(grid, streed):
    leads = tables_of(grid + streed, "leads", lead="dp-plus", against="streed")["leads-test"]
    assert [row["Lead"] for row in leads] == pytest.approx([TEST[2, 2:, 0].mean() - 75] * 2)
    assert [row["flags"] for row in leads] == [
        "Sets: 4 unscored",
        "Depth: only 3; Sets: 4 unscored",
    ]
    for table in ("ranking", "leads", "significance"):
        text = " ".join(Report.of(grid + streed, [table]).render("text").split())
        assert "STreeD has no score in 4 of 16 runs, on a.csv and b.csv." in text
    never = Report.of([*grid, record("streed", test=None)], ["ranking"])
    assert "STreeD has no score in 1 of 1 run," in never.render("text")


def test_methods_with_different_holes_still_meet():
    held = {"cart": "ab", "cgh": "ac", "dp-plus": "abc"}
    runs = [record(method, name) for method, names in held.items() for name in names]
    blocks = [(row["Sets"], row["Method"]) for row in tables_of(runs, "ranking")["ranking"]]
    assert blocks[:4] == [(2, "CART"), (2, "DP+"), (2, "CGH"), (2, "DP+")]
    assert blocks[4:] == [(1, "CART"), (1, "CGH"), (1, "DP+")]


def test_sets_depths_and_methods_can_be_chosen(grid):
    chosen = {"datasets": ["b.csv", "some/where/c.csv"], "depths": [4], "methods": ["CART"]}
    (row,) = tables_of(grid, "leads", **chosen, against="dp-plus")["leads-test"]
    assert (row["Method"], row["Against"], row["Sets"], row["p"]) == ("CART", "DP+", 2, None)
    assert row["Lead"] == pytest.approx((TEST[0] - TEST[2])[1:3, 1].mean())


def test_two_settings_of_one_method_can_be_compared():
    runs = [record("cart"), record("dp-plus", test=81), record("dp-plus", test=83, effort=1.0)]
    assert [row["Method"] for row in tables_of(runs, "ranking")["ranking"]] == ["CART", "DP+"]
    assert "names them: DP+ (effort=1)." in Report.of(runs, ["ranking"]).render("text")
    (row,) = tables_of(runs, "leads", methods=["dp-plus"])["leads-test"]
    assert (row["Method"], row["Against"], row["Lead"]) == ("DP+ (effort=1)", "DP+", 2)
    rows = tables_of(runs, "leads", lead="DP+ (effort=1)")["leads-test"]
    assert [(row["Against"], row["Lead"]) for row in rows] == [("CART", 3), ("DP+", 2)]


@pytest.mark.parametrize(
    ("chosen", "said"),
    [
        ({"methods": ["cgg"]}, "Did you mean"),
        ({"lead": "dp-plu"}, "Did you mean 'dp-plus'"),
        ({"datasets": ["a.cvs"]}, "Did you mean 'a.csv'"),
        ({"datasets": ["a.csv", "wide"]}, "no stored run matches --dataset wide"),
        ({"depths": [3, 5]}, "--depth 5. Stored: 3, 4"),
        ({"depths": [4], "methods": ["streed"]}, "--method streed and the other options"),
        ({"protocol": "cv"}, "Stored: paper"),
        ({"protocol": "loo"}, "paper, cv"),
    ],
)
def test_a_choice_without_runs_is_refused(grid, streed, chosen, said):
    with pytest.raises(InputError, match=said):
        Report.of(grid + streed, ["ranking"], Selection(**chosen))


def test_wide_sets_have_tables_of_their_own_and_are_not_the_papers():
    entry = next(entry for entry in group_entries("wide") if entry.synthetic)
    runs = [record(method, entry.name, group="wide") for method in METHODS]
    report = Report.of(runs)
    names = {table.name for table in report.tables}
    assert {"wide-test", "wide-train", "timing-wide"} <= names
    assert not {"6", "comparison", "user-test"} & names
    assert f"Synthetic: {entry.title}." in report.render("text")
    assert "Not run" not in report.render("text")
    namesake = record("cart", entry.name, test=10, fingerprint="other")
    (row,) = tables_of([*runs, namesake], "ranking", datasets=["wide"], methods=["cart"])["ranking"]
    assert (row["Sets"], row["Accuracy (%) Test"]) == (1, 80)


@pytest.mark.parametrize("n_methods", [2, 8])
def test_both_figures_and_every_format_take_any_names(n_methods):
    names = [f"mine:${at}\\_<b>" for at in range(n_methods)]
    runs = [record(name, data, test=70 + at) for at, name in enumerate(names) for data in SETS]
    runs[0] = replace(runs[0], leaves=None, tree=None)
    report = Report.of(runs)
    assert {"critical-difference", "accuracy-leaves"} <= {p.name for p in report.pictures}
    assert "<b>\\" not in report.render("html")
    assert all("side by side" in report.render(form) for form in ENDINGS if form != "csv")


def test_the_command_takes_the_choices():
    line = "report --table leads --format json --dataset small --dataset letter --depth 2 --depth 3"
    done = cgbench(f"{line} --lead dp-plus --against cgh --results", ROOT / "results/reference")
    rows = json.loads(done.stdout)["tables"][0]["rows"]
    assert [(row["Depth"], row["Method"], row["Against"], row["Sets"]) for row in rows] == [
        (depth, "DP+", "CGH", 15) for depth in (2, 3, "all")
    ]
