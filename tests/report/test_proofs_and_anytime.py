"""The tables `proofs` and `anytime`, on runs whose figures can be worked by hand."""

import pytest
from made_up import proof, record, tables_of

from cgbench.errors import InputError
from cgbench.report.document import Report

COUNTS = ("Proved", *(f"Not proved {c}" for c in ("Time limit", "Gave up", "Failed", "Disputed")))
LIMIT = {"time_limit": 15.0}


def by_method(records, table):
    return {row["Method"]: row for row in tables_of(records, table)[table]}


def test_every_way_to_miss_a_proof_counts_as_the_whole_limit():
    mine = {"coverage": {}, **LIMIT}
    runs = [proof("dp-plus", dataset=name, seconds=3.0, **LIMIT) for name in "abcdefg"]
    runs += [
        proof("mine:A", dataset="a", seconds=0.0, **mine),
        proof("mine:A", dataset="b", seconds=15.5, **mine),
        record("mine:A", "c", train=80, status="time-limit", bound=950.0, seconds=15.1, **mine),
        record("mine:A", "d", test=None, **LIMIT),
        record("mine:A", "e", **mine),
        record("mine:A", "f", test=None, status="failed", **LIMIT),
        proof("mine:A", 89, dataset="g", **mine),
    ]
    rows = by_method(runs, "proofs")
    assert [rows["A"][name] for name in COUNTS] == [1, 3, 1, 1, 1]
    assert rows["A"]["Seconds"] == pytest.approx(16 ** (6 / 7) - 1)
    assert rows["A"]["Gap (%)"] == pytest.approx((0 + 0 + 75 + 4 * 100) / 7)
    # The tree that refutes a proof keeps its own.
    assert [rows["DP+"][name] for name in (*COUNTS, "Seconds")] == pytest.approx([7, 0, 0, 0, 0, 3])


def test_the_primal_integral_is_the_area_under_the_gap():
    history = [(0.5, 600.0, 1000.0), (2.0, 800.0, 1000.0)]
    runs = [
        record("mine:A", train=90, seconds=12.0, history=history, coverage={}, **LIMIT),
        record("cart", train=80, seconds=5.0, **LIMIT),
        record("dp-plus", test=None, **LIMIT),
        record("dp", train=90, seconds=70.0, **LIMIT),
    ]
    rows = by_method(runs, "anytime")
    gaps = [rows["A"][f"Gap (%) after {when}"] for when in ("0.1 s", "1 s", "10 s", "the limit")]
    assert gaps == [100, 75, 50, 0]
    integrals = {name: row["Primal integral"] for name, row in rows.items()}
    assert integrals == {"A": 0.5 + 1.5 * 0.75 + 10 * 0.5, "CART": 5 + 5, "DP+": 15, "DP": 15}
    (alone,) = tables_of(runs, "anytime", methods=["cart"])["anytime"]
    assert alone["Gap (%) after the limit"] == 50


def test_two_machines_never_share_a_table():
    here, there = ({"environment": {"machine": name}} for name in ("here", "there"))
    runs = [proof("dp-plus", **here), proof("streed-exact", **here), proof("contree", **there)]
    for name in ("proofs", "anytime"):
        tables = [[row["Method"] for row in rows] for rows in tables_of(runs, name).values()]
        assert tables == [["DP+", "STreeD-exact"], ["ConTree"]]
    shipped = {runs[1].settings.key: "reference:wide"}
    report = Report.of(runs[:2], ["proofs"], references=shipped)
    assert [len(table.rows) for table in report.tables] == [1, 1]


def test_other_problems_get_other_rows():
    runs = [
        *(proof(method) for method in ("dp-plus", "contree", "cgh")),
        proof("dp-plus", max_leaves=4),
        proof("mine:A", coverage={"max_leaves": 4}),
        proof("dp-plus", class_weight="balanced"),
    ]
    terms = [row["Kind"] for row in tables_of(runs, "proofs")["proofs"]]
    assert terms == [
        *("all", "all", "class_weight=balanced", "max_leaves=4", "max_leaves=4"),
        "only sampled splits",
    ]


def test_the_shortest_limit_holds_for_all():
    rows = by_method([proof("dp-plus", seconds=20.0), proof("contree", **LIMIT)], "proofs")
    assert [(row["Limit"], row["Proved"]) for row in rows.values()] == [(15, 0), (15, 1)]


def test_seeds_add_no_problems():
    runs = [proof("dp-plus"), record("dp-plus", seed=1), proof("contree")]
    rows = by_method(runs, "proofs")
    assert [(row["Problems"], row["Proved"]) for row in rows.values()] == [(1, 0.5), (1, 1)]


def test_a_tuned_run_is_no_attempt_at_a_proof():
    tuned = proof("mine:A", coverage={}, **{"--tune": {"alpha": [1, 2]}})
    (table,) = Report.of([tuned, proof("dp-plus")], ["proofs"]).tables
    assert len(table.rows) == 1 and "as tuned" in " ".join(table.notes)
    with pytest.raises(InputError, match="untuned runs of a solver"):
        Report.of([tuned, record("cart")], ["proofs"])
