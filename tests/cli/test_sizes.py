"""`fit` with a budget of leaves, and its table of sizes."""

import numpy as np
import pytest
from helpers import cgbench, dataset

from cgbench.experiment.planning.config import Config
from cgbench.experiment.running.execute import execute
from cgbench.model.fitting import fold_tasks
from cgbench.model.measures import Outcomes
from cgbench.model.sizes import Size, sizes_tables, smallest_within_error


def test_each_size_is_listed_and_three_classes_need_three_leaves():
    done = cgbench("fit --dataset iris --depth any --max-leaves 5 --sizes --output m.json")
    assert "dp-star at any depth" in done.stderr
    assert "cart has depth 3" in done.stdout
    rows = [line.split() for line in done.stdout.partition("Each size")[2].splitlines()]
    listed = {row[0]: row for row in rows if row and row[0].isdigit()}
    assert [*listed] == ["2", "3", "4", "5"]
    assert float(listed["2"][2]) == 66.7
    assert [size for size, row in listed.items() if row[-1] == "<-"] == ["3"]


def test_the_largest_size_has_the_figures_of_the_estimate():
    config = Config(methods=("dp-star",), depths=(2,), set={"class_weight": "balanced"})
    tasks = fold_tasks(config, dataset("wine"), wants_sizes=True)[:5]
    records = [execute(task) for task in tasks]
    (table,) = sizes_tables(dataset("wine"), records)
    limit, leaves, accuracy, _, auc, skill, *_ = (cell.value for cell in table.rows[-1])
    right = sum(np.trace(record.scores.test_confusion) for record in records)
    means = np.mean([[r.all_leaves, r.test_auc, r.test_brier_skill] for r in records], axis=0)
    assert [limit, accuracy, leaves, auc, skill] == pytest.approx([4, 100 * right / 178, *means])
    assert "balanced accuracy" in table.notes[0]
    assert sizes_tables(dataset("wine"), records[1:]) == []


def test_the_mark_is_within_the_standard_error_of_the_best_size():
    # 90 of 100 have a standard error of 3.
    counts = [np.array([[right, 100 - right], [0, 0]]) for right in (60, 86, 88, 90, 89)]
    sizes = [Size(limit, limit, Outcomes(own), None, []) for limit, own in enumerate(counts, 2)]
    assert smallest_within_error(sizes, lambda size: size.outcomes.accuracy()).limit == 4


@pytest.mark.parametrize(
    ("options", "way_out"),
    [
        ("--depth any", "only with max_leaves"),
        ("--method cart --max-leaves 3", "Choose dp-plus or dp-star"),
        ("--method cart --sizes", "Choose dp-plus or dp-star"),
        ("--depth 9 --sizes", "Give such a --max-leaves"),
        ("--sizes --no-estimate", "Leave out --no-estimate"),
        ("--max-leaves 3 --set max_leaves=4", "Give one of them"),
    ],
)
def test_a_size_that_cannot_be_had_is_refused_with_the_way_out(options, way_out):
    assert way_out in cgbench(f"fit --dataset iris --output m.json {options}", code=2).stderr
