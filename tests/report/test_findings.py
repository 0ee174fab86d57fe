import re

from made_up import proof, record

from cgbench.report.document import Report
from cgbench.report.findings import findings
from cgbench.report.results import Results
from cgbench.search.goal import ANY_DEPTH


def two_methods(leads):
    return [
        record(method, f"{at}.csv", test=70 + lead * (method == "dp-star"), train=train)
        for at, lead in enumerate(leads)
        for method, train in (("cart", 90), ("dp-star", 85))
    ]


def test_the_winner_is_named_with_its_lead_and_its_test():
    extent, winner = findings(Results(two_methods([1, 2, 3, 4, 5, 6])))
    assert extent == "This report covers 12 runs of 2 methods on 6 data sets."
    assert "DP* has the best test accuracy, 73.5% with 4.0 leaves on average." in winner
    assert "It leads CART by 3.50 points." in winner
    assert "is significant (p = 0.031 by Wilcoxon's test)" in winner  # 2 / 2**6
    assert winner.endswith("CART has the best training accuracy, 90.0%.")


def test_no_more_is_claimed_than_the_runs_show():
    def said(records):
        return " ".join(findings(Results(records)))

    assert "is not significant" in said(two_methods([1, -2, 3, -4, 5, 6]))
    assert "needs at least 6 data sets" in said(two_methods([9]))
    assert "CART and DP* share the best" in said(two_methods([0]))
    assert "Forest" not in said([record("cart"), record("my:Forest", test=99, any_depth=True)])
    assert said([proof("dp-plus", 80), record("cart", train=85)]).startswith("1 stored proof")


def test_the_page_opens_with_the_findings_as_text_and_a_figure():
    page = Report.of([record("cart", "<b>.csv"), record("dp-star", "<b>.csv")]).render("html")
    opening = page[: page.index("<table")]
    assert "On &lt;b&gt;.csv at depth 3" in opening
    assert opening.count("<figure>") == 1


def test_the_screen_gets_few_tables_and_the_names_of_the_rest():
    report = Report.of(two_methods([1]))
    brief = report.brief()
    rest = re.search(r"More tables: (.*?)\. Print", " ".join(brief.split()))[1].split(", ")
    assert {"timing", "leaves"} <= set(rest)
    assert "--table all" in " ".join(brief.split())
    for name, tables in report.by_name.items():
        assert any(f"\n{table.title}\n" in brief for table in tables) == (name not in rest)
    assert Report.of(two_methods([1]), ["all"]).render("text") == report.render("text")


def test_a_corrected_p_names_its_family():
    runs = two_methods([1, 2, 3, 4, 5, 6]) + [
        record("cgh", f"{at}.csv", test=60) for at in range(6)
    ]
    said = findings(Results(runs))[-1]
    assert "p = 0.094 by Wilcoxon's test, with Holm's correction for all 3 pairs" in said  # 3 / 32
    tables = Report.of(runs, ["leads", "significance"]).render("markdown")
    assert "Holm p (per depth)" in tables
    assert "Holm p (all pairs)" in tables


def test_an_open_depth_is_called_any():
    runs = [record("dp-plus", depth=depth, tree=None) for depth in (3, ANY_DEPTH)]
    runs += [
        record("dp-star", depth=ANY_DEPTH, test=test, split=int(test is None), tree=None)
        for test in (9, None)
    ]
    text = Report.of(runs).render("text")
    assert "k=any" in text
    assert str(ANY_DEPTH) not in text
    assert "On a.csv at depth 3 and at any depth," in findings(Results(runs[:2]))[-1]


def test_streeds_thresholds_stand_beside_its_figures():
    runs = [record("cart"), record("streed")]
    for table in ("ranking", "leads", "user"):
        assert "STreeD sees at most 10 thresholds" in Report.of(runs, [table]).render("markdown")
