"""What is stored and reported of OCT and BinOCT*."""

import json
from pathlib import Path

import pytest
from made_up import proof, record, tables_of
from matplotlib.figure import Figure

from cgbench.cli.run import run
from cgbench.data.catalogue import group_entries
from cgbench.experiment.checking.proofs import find_contradictions, proves_optimum
from cgbench.report.figures.paper import rivals_against_rows
from cgbench.report.results import Results


def on_small_sets(method, names=("iris",), depths=(3,), **changes):
    return [
        record(method, name, depth, split, group="small", **changes)
        for name in names
        for depth in depths
        for split in range(5)
    ]


def test_a_measured_column_follows_the_published_one_and_names_its_limit():
    runs = on_small_sets("cgh") + on_small_sets("oct", test=71.0, time_limit=60.0)
    runs += on_small_sets("binoct-star", test=72.0)
    (row,) = tables_of(runs, "9")["9"]
    assert [cell for cell in row.items() if "OCT" in cell[0]] == [
        ("k=3 OCT (published)", 93.5),
        ("k=3 OCT (time_limit=60)", 71.0),
        ("k=3 BinOCT* (published)", 97.9),
        ("k=3 BinOCT* (time_limit=600)", 72.0),
    ]
    assert {row["Method"] for row in tables_of(runs, "summary")["summary"]} == {
        *("CGH", "BinOCT*", "All")
    }
    _, oct, binoct = tables_of(runs, "comparison")["comparison"]
    assert (oct["Test Paper"], oct["Test Diff."]) == (93.5, None)
    assert binoct["Test Diff."] == pytest.approx(72.0 - 97.9)


def test_the_papers_claims_stay_on_the_published_rivals():
    names = [entry.name for entry in group_entries("small")][:7]
    runs = [each for m in ("cart", "cgh") for each in on_small_sets(m, names, (2, 3, 4))]
    rivals = on_small_sets("oct", test=1.0) + on_small_sets("binoct-star", test=1.0)
    assert tables_of(runs + rivals, "claims") == tables_of(runs, "claims")


def test_the_figure_has_each_gap_and_cgh_on_the_rivals_trials_alone():
    runs = [proof("cgh"), proof("cgh", split=1, train=50.0), record("binoct-star", test=None)]
    assert rivals_against_rows(Figure(), Results(runs)) is None
    runs.append(record("oct", train=85.0, bound=1000.0, status="time-limit"))
    assert rivals_against_rows(figure := Figure(), Results(runs))
    assert [
        {line.get_label(): line.get_xydata().tolist() for line in axes.lines}
        for axes in figure.axes
    ] == [
        {"CGH": [[1000, 90]], "OCT (time_limit=600)": [[1000, 85]]},
        {"CGH": [[1000, 0]], "OCT (time_limit=600)": [[1000, 15]]},
    ]


@pytest.mark.parametrize(
    ("claim", "covers_all_trees"),
    [
        (proof("oct"), True),
        (proof("oct", min_leaf=5), False),
        (proof("oct", alpha=0.1, bound=None), False),
        (proof("binoct-star"), False),
    ],
)
def test_which_trees_a_rivals_proof_covers(claim, covers_all_trees):
    assert bool(find_contradictions([claim, record("cart", train=91.0)], {})) == covers_all_trees
    assert proves_optimum(claim) == covers_all_trees


def test_binocts_proof_covers_its_own_trees():
    assert find_contradictions([proof("binoct-star"), record("binoct-star", train=91.0)], {})


def test_a_refused_run_is_recorded_and_the_rest_goes_on():
    line = "--config rivals --dataset iris --depth 1 --split 0 --jobs 1"
    line += " --method oct --method binoct-star --set oct.max_gigabytes=0"
    assert run.main(line.split(), standalone_mode=False) == 1
    binoct, oct = (json.loads(path.read_text()) for path in sorted(Path("results/runs").iterdir()))
    assert (binoct["status"], binoct["bound"]) == ("optimal", binoct["scores"]["train_correct"])
    assert oct["status"] == "failed"
    assert "about 2,100 coefficients" in oct["error"]
