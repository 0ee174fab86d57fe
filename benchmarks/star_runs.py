"""Runs of `dp-star` and its yardsticks for the benchmark, and leads over data sets.

They are stored in `build/bench-runs`, so a section goes on where it was interrupted. Delete that
folder to measure again.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from benchmarks.job import sources
from benchmarks.measure import Bench, show
from benchmarks.side_by_side import ROOT
from cgbench.data.catalogue import group_entries
from cgbench.data.dataset import Dataset
from cgbench.experiment.planning.config import Config
from cgbench.experiment.planning.tasks import Task, choose_learners, plan_tasks
from cgbench.experiment.running.local import run_locally
from cgbench.experiment.storage import store
from cgbench.experiment.storage.run_rows import run_row
from cgbench.report.statistics.leads_and_ranks import lead_of
from cgbench.trees.coded import Coded, Kind

FOLDER = ROOT / "build/bench-runs"
DEPTHS = (3, 4)
YARDSTICK = "sklearn.tree:DecisionTreeClassifier", {"min_samples_leaf": 20, "input": "gaps"}

Contender = tuple[str, dict[str, Any]]  # a method and its settings


def datasets_of(group: str) -> list[Dataset]:
    return [sources().load(entry)[0] for entry in group_entries(group)]


def numbered(dataset: Dataset) -> Dataset:
    """With each category replaced by its number in the sorted order."""
    assert dataset.recipe
    names = tuple(reading.column for reading in dataset.recipe.readings)
    rows = Coded(dataset.rows.columns, (Kind(),) * len(names))
    mark = f"numbered-{dataset.fingerprint}" if dataset.rows.blocks else dataset.fingerprint
    return replace(dataset, rows=rows, feature_names=names, recipe=None, fingerprint=mark)


def compared(
    bench: Bench,
    datasets: Sequence[Dataset],
    contenders: dict[str, Contender],
    depths: tuple[int, ...] = DEPTHS,
) -> dict[str, pd.DataFrame]:
    """Each contender's `runs` table. They take turns on each split, and so meet the same load."""
    plans = {name: _tasks(bench, datasets, depths, *each) for name, each in contenders.items()}
    turns = {task.settings.key: task for turn in zip(*plans.values(), strict=True) for task in turn}
    records = {
        key: store.find_finished(FOLDER, task.settings, print) for key, task in turns.items()
    }
    for record in run_locally([turns[key] for key in turns if not records[key]], bench.jobs):
        store.save(FOLDER, record, print)
        records[record.settings.key] = record
    rows = {key: run_row(record) for key, record in records.items() if record}
    return {
        name: pd.DataFrame([rows[task.settings.key] for task in tasks]).set_index("dataset")
        for name, tasks in plans.items()
    }


def show_leads(title: str, ours: pd.DataFrame, theirs: pd.DataFrame, measures: list[str]) -> None:
    rows = []
    for measure in measures:
        leads = (ours[measure] - theirs[measure].to_numpy()).groupby("dataset").mean()
        lead = lead_of(leads)
        means = [table[measure].mean() for table in (ours, theirs)]
        worst = f"{leads.min():.2f} ({leads.idxmin()})"
        rows.append(
            [measure, *means, lead.mean, *(lead.interval or (0, 0)), lead.won, lead.lost, worst]
        )
    show(
        title, ["measure", "ours", "theirs", "lead", "95% from", "to", "won", "lost", "worst"], rows
    )


def _tasks(
    bench: Bench,
    datasets: Sequence[Dataset],
    depths: tuple[int, ...],
    method: str,
    settings: dict[str, Any],
) -> list[Task]:
    tasks = []
    for dataset in datasets:
        # On plain numbers both kinds of splits make the same fit, so it is run once.
        own = {k: v for k, v in settings.items() if k != "splits" or not dataset.rows.is_plain}
        config = Config(methods=(method,), depths=depths, set=own, time_limit=bench.time_limit)
        planned = plan_tasks(config, choose_learners(config), [dataset])
        tasks += sorted(planned, key=lambda task: (task.settings.depth, task.settings.split))
    return tasks
