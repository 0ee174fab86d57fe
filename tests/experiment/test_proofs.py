"""Which trees contradict which proofs, and what follows."""

from dataclasses import replace
from pathlib import Path

import pytest
from helpers import cgbench
from made_up import chain, proof, record, tables_of

from cgbench.experiment.checking.proofs import find_contradictions, proves_optimum
from cgbench.experiment.storage import store
from cgbench.experiment.storage.record import Record
from cgbench.experiment.storage.run_rows import run_row
from cgbench.report.document import Report

SAMPLE = {"details": {"sampled_trees": 310, "candidate_splits": 90}}
EXACT, SAMPLED = proof("dp-plus"), proof("cgh", **SAMPLE)
WEIGHTED = proof("dp-plus", class_weight="balanced", min_samples_leaf=5)
PENALISED = proof("dp-plus", leaf_penalty=5.0, bound=900 - 5 * 4)


def better(method="cart", **changes):
    return record(method, **{"train": 90.1} | changes)


def with_rows(fewest):
    """A tree of 1,000 rows, whose smallest leaf has so many."""
    rows = [1000, fewest, 1000 - fewest, 100, 900 - fewest, 100, 800 - fewest]
    return chain(3) | {"weights": [[count, 0.0] for count in rows]}


def asking(*features, gaps=None):
    """The fields of a record whose tree's one test is on these features."""
    tree = chain(1) | {"feature": [features[0], -1, -1], "threshold": [0.5, 0, 0]}
    tree |= {"members": [list(features), [], []]} if features[1:] else {}
    tree |= {} if gaps is None else {"gaps": [gaps, -1, -1]}
    return {"tree": tree, "feature_names": ["x", "n=1", "n=10", "n=2", "n=3"], "terms": {}}


OVER_SETS = proof("dp-plus", splits="sets", **asking(1, 2))
OVER_LEVELS = proof("dp-plus", splits="sets", details={"orders": [[1, 3, 4, 2]]}, **asking(0))


@pytest.mark.parametrize(
    ("claim", "tree", "contradicts"),
    [
        (EXACT, better("dp-plus", splits="sets", **asking(1, 2)), False),
        (EXACT, better("dp-plus", splits="sets", **asking(0, gaps=1)), False),
        (EXACT, better("dp-plus", splits="sets", **asking(3)), True),
        (OVER_SETS, better(**asking(3)), True),
        (OVER_SETS, better("dp-plus", splits="sets", seed=1, **asking(1, 4, gaps=0)), True),
        (OVER_LEVELS, better(**asking(3)), False),
        (OVER_LEVELS, better(**asking(2)), True),
        (OVER_LEVELS, better("dp-plus", splits="sets", seed=1, **asking(4, 2)), True),
        (OVER_LEVELS, better("dp-plus", splits="sets", seed=1, **asking(1, 2)), False),
        (EXACT, better(), True),
        (EXACT, better(train=90), False),
        (EXACT, better(depth=2, seed=1), True),
        (EXACT, better(depth=4), False),
        (EXACT, better(depth=4, tree=chain(3)), True),
        (EXACT, better(split=1), False),
        (EXACT, better(protocol="cv"), False),
        (EXACT, better(fingerprint="edited"), False),
        (EXACT, better(class_weight="balanced"), False),
        (EXACT, better("mine:Forest", tree=None), False),
        (EXACT, better("mine:Tree"), True),
        (EXACT, better("dp-plus", min_samples_leaf=5), True),
        (proof("dp-plus", class_weight={"no": 2.0}), better(class_weight={"no": 2.0}), True),
        (proof("contree"), better("streed"), True),
        (proof("streed"), better(), False),
        (proof("dp-plus", train=80, status="done", bound=900.0), better(), True),
        (proof("dp-plus", bound=899.0), better(split=1), True),
        (SAMPLED, better("dp", **SAMPLE), True),
        (SAMPLED, better("cgh-paper", **SAMPLE), True),
        (SAMPLED, better("dp-plus"), False),
        (SAMPLED, better("dp", seed=1, **SAMPLE), False),
        (SAMPLED, better("dp", depth=2, **SAMPLE), False),
        (SAMPLED, better("dp", root_splits=5, **SAMPLE), False),
        (SAMPLED, better("dp", details={"sampled_trees": 9, "candidate_splits": 90}), False),
        (proof("dp-plus", min_samples_leaf=5), better(), False),
        (proof("dp-plus", min_samples_leaf=5), better("dp-plus", seed=1, tree=with_rows(4)), False),
        (proof("dp-plus", min_samples_leaf=5), better(tree=with_rows(5)), True),
        (proof("dp-plus", min_samples_leaf=0.01), better(tree=with_rows(9)), False),
        (proof("dp-plus", min_samples_leaf=0.01), better(tree=with_rows(10)), True),
        (proof("oct", min_leaf=5), better(tree=with_rows(4)), False),
        (proof("oct", min_leaf=5), better(tree=with_rows(5)), True),
        (proof("oct", alpha=0.1), better(), False),
        (WEIGHTED, better(class_weight="balanced", tree=with_rows(5)), False),
        (WEIGHTED, better("dp-plus", class_weight="balanced", min_samples_leaf=6), True),
        (proof("dp-plus", a_later_limit=0.9), better(), False),
        (proof("dp-plus", splits="oblique"), better(), False),
        (EXACT, better("dp-plus", a_later_limit=0.9), True),
        (PENALISED, better(), True),
        (PENALISED, better(depth=4, tree=chain(3), train=90), False),
        (PENALISED, better("dp-plus", leaf_penalty=5.0, seed=1, train=90), False),
        (PENALISED, better("dp-plus", leaf_penalty=5.0, depth=2, train=89.6), True),
        (proof("dp-plus", depth=4, max_leaves=4), better(depth=4), False),
        (proof("dp-plus", depth=4, max_leaves=4), better(depth=3), True),
        (proof("dp-plus", max_leaves=3), better("dp-plus", max_leaves=4), False),
        (EXACT, better("dp-plus", max_leaves=4), True),
    ],
)
def test_only_a_tree_that_the_proof_covers_contradicts_it(claim, tree, contradicts):
    assert [found.claim for found in find_contradictions([claim, tree], {})] == [
        claim
    ] * contradicts


def test_a_shipped_optimum_holds_for_the_papers_split_alone():
    shipped = {("iris", 3, 0): 900}
    (found,) = find_contradictions([better(dataset="iris", group="small")], shipped)
    assert (found.claim, found.ceiling, found.reached) == (None, 900, 901)
    others = [better(dataset="iris"), better(dataset="iris", group="small", protocol="cv")]
    assert find_contradictions(others, shipped) == []


@pytest.mark.parametrize(
    "constraint",
    [{"min_samples_leaf": 5}, {"leaf_penalty": 50.0}, {"max_leaves": 3}, {"a_later_limit": 0.9}],
)
def test_a_constrained_proof_is_no_optimum(constraint):
    sound = [proof("dp-plus", dataset="b.csv"), record("cart", "b.csv", train=89)]
    rows = tables_of([proof("dp-plus", **constraint), better(), *sound], "gaps")["gap-optimum"]
    assert [(row["Method"], row["Runs"], row["Mean gap"]) for row in rows] == [
        ("CART", 1, 1),
        ("DP+", 1, 0),
    ]


def test_a_parameter_of_a_later_release_claims_no_proof():
    later = Record.from_json(proof("dp-plus", a_later_limit=0.9).to_json())
    assert (later.settings.goal, run_row(later)["bound"]) == (None, None)
    assert "proved" in Report.of([EXACT]).render("markdown")
    assert "proved its tree" not in Report.of([later]).render("markdown")


def test_a_tree_with_sets_is_no_optimum_of_thresholds_nor_measured_against_one():
    assert not proves_optimum(OVER_SETS)
    assert not proves_optimum(OVER_LEVELS)
    assert proves_optimum(proof("dp-plus", splits="sets"))
    richer = better("dp-plus", splits="sets", dataset="iris", group="small", **asking(1, 2))
    assert find_contradictions([richer], {("iris", 3, 0): 900}) == []
    rows = tables_of([proof("dp-plus", train=80), OVER_SETS], "gaps")["gap-optimum"]
    assert [(row["Method"], row["Mean gap"]) for row in rows] == [("DP+", 0)]


def test_only_what_older_readers_would_mistake_has_the_third_format():
    runs = [proof("dp-plus", splits="sets"), OVER_SETS, OVER_LEVELS, better(**asking(0, gaps=1))]
    assert [run_row(run)["format"] for run in runs] == [1, 3, 3, 3]
    assert [Record.from_json(run.to_json()) for run in runs] == runs


def test_a_penalised_bound_is_not_on_rows():
    row = run_row(PENALISED)
    assert (row["bound"], row["objective_bound"], row["format"]) == (None, 880, 2)
    assert run_row(proof("dp-plus", min_samples_leaf=5, leaf_penalty=0.0))["bound"] == 900
    assert Record.from_json(PENALISED.to_json()) == PENALISED


def test_the_report_is_loud_and_uses_neither_run():
    runs = [proof("contree"), proof("dp-plus", train=95), record("cart", train=85)]
    sound = proof("dp-plus", dataset="b.csv")
    text = Report.of([*runs, sound]).render("text")
    assert text.startswith("1 stored proof or bound cannot be right")
    assert text.split("\n\n\n")[1].startswith("CONTRADICTIONS")
    assert "1 contradicted" in text
    assert "(n=1,disputed)" in text
    (row,) = tables_of([*runs, sound], "gaps")["gap-optimum"]
    assert (row["Method"], row["Runs"]) == ("DP+", 1)
    assert list(tables_of(runs, "gaps")) == ["contradictions"]


def test_the_commands_are_loud_whatever_is_chosen():
    for run in (proof("contree"), better(), better(split=1)):
        store.save(Path("results/runs"), run, pytest.fail)
    done = cgbench("report --table runs --format csv")
    Path("own.csv").write_text(done.stdout)
    assert "CONTRADICTION: a.csv depth 3 split 0 contree" in done.stderr
    assert "CONTRADICTION" in cgbench("report --method contree --table ranking").stderr
    assert "CONTRADICTION" in cgbench("show --dataset a.csv --depth 3 --method contree").stderr
    checked = cgbench("check --baseline own.csv", code=1)
    (false_proof,) = Path("results/runs").glob("*contree*")
    assert "1 proof(s) or bound(s) contradicted" in checked.stderr
    assert false_proof.name in checked.stdout

    false_proof.unlink()
    assert "All 1 compared runs agree" in cgbench("check --baseline own.csv").stdout


def under(made, share=None, costs=None, found=None):
    """With a floor on the second class, of which the tree has `found` so much, or with costs."""
    tree, given = dict(made.tree), {}
    if share is not None:
        tree["floor"], given["min_recall"] = [0.0, share], share
    if costs is not None:
        tree["costs"], given["costs"] = [[0.0, 1.0], [costs, 0.0]], costs
    if found is not None:
        tree["weights"] = [[500, 500], [100, 500 * found], *[[100, 0]] * 5]
    settings = replace(made.settings, parameters=made.settings.parameters | given)
    return replace(made, tree=tree, settings=settings)


FLOORED = under(SAMPLED, 0.9, found=0.9)


@pytest.mark.parametrize(
    ("claim", "tree", "contradicts"),
    [
        (FLOORED, under(better("dp", **SAMPLE), 0.9, found=0.9), True),
        (FLOORED, under(better("dp", **SAMPLE), 0.9, found=0.89), False),
        # Another floor, or none, has other sampled splits.
        (FLOORED, under(better("dp", **SAMPLE), 0.8, found=0.95), False),
        (FLOORED, under(better("dp", **SAMPLE), found=0.95), False),
        (SAMPLED, under(better("dp", **SAMPLE), 0.9, found=0.9), False),
        (EXACT, under(better(), 0.9, found=0.9), True),
        (under(SAMPLED, costs=5.0), under(better("dp", **SAMPLE), costs=5.0), True),
        (under(SAMPLED, costs=5.0), under(better("dp", **SAMPLE), costs=6.0), False),
        (under(SAMPLED, costs=5.0), better("dp", **SAMPLE), False),
        (under(EXACT, costs=5.0), under(better(), 0.9, costs=5.0, found=0.9), True),
        (EXACT, under(better(), costs=5.0), False),
    ],
)
def test_a_proof_under_costs_or_a_floor_covers_only_its_own_trees(claim, tree, contradicts):
    assert bool(find_contradictions([claim, tree], {})) == contradicts


def test_real_proofs_under_several_goals_stand_until_one_is_lowered(tmp_path):
    line = "run --dataset haberman --depth 2 --split 0 --solver highs --jobs 1"
    line += " --method cgh --method dp --method cart"
    for goal in "costs=none", "costs=3", "min_recall=0.9", "min_recall=0.6 --set costs=3":
        cgbench(f"{line} --set {goal} --results", tmp_path)
    runs = store.load_all(tmp_path, pytest.fail)
    assert [run.status for run in runs].count("optimal") == 8
    assert not find_contradictions(runs, {})
    for run in (run for run in runs if run.settings.method == "cgh"):
        false = replace(run, bound=run.bound - 1)
        others = [other for other in runs if other is not run]
        assert [found.claim for found in find_contradictions([*others, false], {})] == [false]
