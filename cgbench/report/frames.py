"""The `runs` table as a DataFrame."""

import warnings
from collections.abc import Mapping, Sequence

import pandas as pd

from cgbench.experiment.storage.places import DEFAULT_FOLDER, Place, gather
from cgbench.experiment.storage.record import Record
from cgbench.experiment.storage.run_rows import OF_STAKES
from cgbench.report.results import Results
from cgbench.report.tables.run_lists import flat_rows

# Of these, a run may have no value. The columns hold numbers even if no run has one.
MEASURES = (
    *("train_rows", "train_correct", "train_accuracy", "objective", "bound", "objective_bound"),
    *("test_rows", "test_accuracy", "balanced_accuracy", "false_negatives"),
    *("test_auc", "test_brier_skill", "leaves", "all_leaves"),
    *OF_STAKES,
)


def load_runs(*folders: Place) -> pd.DataFrame:
    """The stored runs, with a row for each, as `cgbench report --table runs` gives them.

    Parameters
    ----------
    *folders : str or path
        Folders of runs, or "reference:paper", "reference:wide", "reference:mixed",
        "reference:misses" and "reference:solvers" for the runs that come with cgbench.
        By default, "results/runs". A run that several hold counts once.

    A damaged record is skipped with a warning. A folder without runs raises `InputError`.
    """
    said: list[str] = []
    try:
        gathered = gather(folders or [DEFAULT_FOLDER], said.append)
    finally:
        for message in said:
            warnings.warn(message, stacklevel=2)
    return runs_frame(gathered.records, gathered.references)


def runs_frame(
    records: Sequence[Record], references: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """The table of these records, of which there must be one at least."""
    frame = pd.DataFrame(flat_rows(Results(records, references=references)))
    return frame.assign(**{name: pd.to_numeric(frame[name]) for name in MEASURES})
