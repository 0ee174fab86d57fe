"""What a report must not let a reviewer believe."""

import re
from dataclasses import replace
from pathlib import Path

import pytest
from helpers import cgbench, stored_runs
from made_up import proof, record, tables_of

from cgbench.experiment.methods import METHODS
from cgbench.experiment.storage.places import read_place
from cgbench.experiment.storage.record import Scores
from cgbench.report.document import Report
from cgbench.report.figures.style import LOOKS, look
from cgbench.report.findings import findings
from cgbench.report.reproduction import reproduction
from cgbench.report.results import Results
from cgbench.report.tables import claims

IGNORES_ITS_DEPTH = """
from sklearn.neighbors import KNeighborsClassifier
from sklearn.tree import DecisionTreeClassifier

class Nearest:
    def __init__(self, max_depth=None, k=1):
        self.model = KNeighborsClassifier(k)
    def fit(self, X, y):
        self.model.fit(X, y)
    def predict(self, X):
        return self.model.predict(X)
    def predict_proba(self, X):
        return self.model.predict_proba(X)

class Honest(Nearest):
    def __init__(self, max_depth=None):
        self.model = DecisionTreeClassifier(max_depth=max_depth, random_state=0)
"""


@pytest.fixture(scope="module")
def paper():
    return Results(read_place("reference:paper", pytest.fail))


def unseen(**changes):
    return record("my:Model", **{"tree": None, "leaves": None, "test": 99} | changes)


def is_of_any_depth(*runs):
    return bool(Results(runs).runs.query("method == 'my:Model'")["any_depth"].all())


@pytest.mark.parametrize(
    "options",
    [
        "--dataset wine --depth 2",  # It beats a shipped optimum,
        "--dataset haberman --depth 3",  # or a proof of reference:wide,
        "--dataset iris --protocol cv --depth 1",  # or gives three classes from two leaves,
        "--dataset ionosphere --protocol cv --depth 2 --set k=15",  # or over four probabilities.
    ],
)
def test_a_learner_that_ignores_its_depth_is_found_out(options):
    Path("mine.py").write_text(IGNORES_ITS_DEPTH)
    cgbench(f"run {options} --split 0 --jobs 1 --method mine:Nearest --method mine:Honest")
    marks = {run["method"]: run["any_depth"] for run in stored_runs()}
    assert marks == {"mine:Nearest": "1", "mine:Honest": "0"}


def test_a_score_above_a_proved_optimum_is_impossible():
    assert is_of_any_depth(unseen(train=90.1), proof("dp-plus"))
    assert is_of_any_depth(unseen(train=90.1), proof("dp-plus", depth=4))
    assert not is_of_any_depth(unseen(train=90), proof("dp-plus"))
    for weaker in (
        proof("dp-plus", depth=2),
        proof("dp-plus", split=1),
        proof("dp-plus", max_leaves=4),
        proof("cgh"),
    ):
        assert not is_of_any_depth(unseen(train=95), weaker)


def test_a_tree_that_sees_missing_values_may_beat_an_optimum_of_thresholds():
    with_missing = proof("dp-plus", fills={"x": 0.0})
    assert not is_of_any_depth(unseen(train=95, input="gaps"), with_missing)
    assert is_of_any_depth(unseen(train=95, input="gaps"), proof("dp-plus"))


def test_an_older_record_is_judged_by_its_classes():
    run = unseen(depth=1)
    three = Scores(9, 9, 9.0, [[1, 0, 0], [0, 1, 0], [0, 0, 1]])
    assert is_of_any_depth(replace(run, scores=three, data=replace(run.data, class_names=[*"abc"])))


def test_a_learner_of_any_depth_wins_nothing():
    runs = [unseen(train=100), unseen(dataset="b.csv", train=50)]
    for name in ("a.csv", "b.csv"):
        runs += [proof("dp-plus", dataset=name, test=85), record("cart", name)]
    ranking = tables_of(runs, "ranking")["ranking"]
    assert {r["Method"]: r["Mean rank"] for r in ranking} == {"CART": 2, "DP+": 1, "Model": None}
    assert {row["wins"] for row in tables_of(runs, "user")["user-test"]} == {"k=3 DP+"}
    said = " ".join(findings(Results(runs)))
    assert "DP+ has the best test accuracy" in said and "1 learner did not keep" in said
    figures = {picture.name: picture.images["svg"] for picture in Report.of(runs).pictures}
    assert b"Model" not in figures["critical-difference"]
    assert b"Model (any depth)" in figures["accuracy-time"]


@pytest.mark.parametrize("wanted", [[], ["ranking", "user"]])
def test_a_depth_that_cannot_be_verified_is_said_once(wanted):
    report = Report.of([unseen(), record("cart"), record("my:Tree")], wanted)
    for form in ("text", "markdown", "html", "latex"):
        text = " ".join(report.render(form).split())
        assert text.count("cannot be verified") == text.count("depth of Model cannot be") == 1
    assert "verified" not in Report.of([record("my:Tree")], wanted).render("text")


def test_the_headline_is_cghs_own_and_has_carts_beside_it(paper):
    headline, baselines = reproduction(paper)
    assert "Of the 99 CGH accuracies that can be compared, 74 are within 0.5" in headline
    assert "With our CART in CGH's place, 50 of the 99 would be" in headline  # 160 - (184 - 74)
    assert "Of the 114 baseline accuracies that can be compared, 110 are" in baselines


def test_the_claims_of_the_introduction_are_tested_and_figures_have_their_words(paper):
    over_oct, over_binoct, *others = claims.tested_claims(paper)
    assert (over_oct.stated, over_oct.ours, over_oct.holds) == ("+2.4%", "+2.7%", True)
    assert (over_binoct.stated, over_binoct.ours, over_binoct.holds) == ("-0.3%", "+0.2%", False)
    assert "5 of 6 data sets" in [claim.stated for claim in others]
    assert not [
        text for claim in others for text in claim[2:5] if re.fullmatch("[-+0-9., ]+", text)
    ]


def test_a_stopped_run_is_from_no_other_machine():
    stopped = [record("my:Slow", split=split, test=None) for split in range(3)]
    runs = [record("cart", environment={"machine": "mine"}), *stopped]
    assert "other machine" not in Report.of(runs).render("text")


def test_a_run_that_ends_without_a_model_has_its_machine(own_learners):
    cgbench("run --dataset iris --depth 2 --split 0 --method mine:Crashes --method cart", code=1)
    first, second = (run["machine"] for run in stored_runs())
    assert first == second != ""


def test_a_method_keeps_its_look_whichever_others_are_shown():
    assert set(LOOKS) == set(METHODS)
    assert len({colour for colour, _ in LOOKS.values()}) == len(LOOKS)
    everyone = [record(method) for method in (*METHODS, "a:First", "my:Tree")]
    everyone.append(record("dp-plus", effort=1.0))
    together = Results(everyone)
    for method, label in (("dp-star", "DP*"), ("dp-plus", "DP+"), ("my:Tree", "Tree")):
        assert look(Results([record(method)]), label) == look(together, label)
    looks = {str(look(together, label)) for label in together.variants}
    assert len(looks) == len(everyone)


def test_every_figure_draws_a_method_in_its_colour_and_comes_as_pdf():
    runs = [record(method, name) for method in ("dp-star", "cgh") for name in ("a.csv", "b.csv")]
    files = Report.of(runs).files("latex", Path("r.tex"))
    drawn = re.findall(r"includegraphics\[.*?\]\{(.*?)\}", files[Path("r.tex")].decode())
    assert len(drawn) == 3
    for path in map(Path, drawn):
        assert files[path].startswith(b"%PDF") and b"/Type3" not in files[path]
        svg = files[path.with_suffix(".svg")].decode()
        assert LOOKS["cgh"][0] in svg and LOOKS["cart"][0] not in svg


def test_the_ranking_explains_its_further_rows_only_if_it_has_some():
    runs = [record(method, name) for method in ("cart", "cgh") for name in ("a.csv", "b.csv")]
    assert "further rows" not in Report.of(runs, ["ranking"]).render("markdown")
    assert "further rows" in Report.of([*runs, record("dp")], ["ranking"]).render("markdown")
