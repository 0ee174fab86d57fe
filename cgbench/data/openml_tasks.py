"""An OpenML task as a `Dataset` with the task's own target and folds."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cgbench.data.dataset import Dataset, Fold
from cgbench.data.openml_folds import check_folds, parse_folds
from cgbench.data.openml_source import Description
from cgbench.data.sources import Sources
from cgbench.data.user.columns.labels import labelled_rows
from cgbench.data.user.formats.detection import read_table
from cgbench.data.user.formats.parquet import PARQUET, declared_by_types
from cgbench.data.user.load import load_content
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import Declared
from cgbench.data.user.unpacking.streams import of_bytes
from cgbench.errors import InputError

CATEGORIES_NOTE = re.compile(r"  column .*: text, [\d,]+ categor\w+")


class UnusableSplits(InputError):
    """A task's file of splits does not fit its data."""


def read_openml(
    name: str, description: Description, content: bytes, sources: Sources, options: ReadOptions
) -> Dataset:
    """The file of a data set, with what OpenML says of its columns."""
    targets = tuple(filter(None, [description.target]))
    declared = Declared(targets, tuple(description.ignore), has_ticks=False)
    if content.startswith(PARQUET):
        declared = declared.joined(declared_by_types(content))
    on_progress = sources.downloader.on_progress
    return load_content(name, content, options, sources.tell, on_progress, declared)


def load_task(name: str, task_id: int, sources: Sources, with_folds: bool) -> Dataset:
    """Raises `InputError` if it is no classification, is past a limit, or has unusable folds."""
    task, splits_file = sources.load_openml_task(task_id)
    if "other_kind" in task:
        raise InputError(f"{name}: it is no classification task, but {task['other_kind']!r}.")
    if not (task["target"] and splits_file):
        raise InputError(f"{name}: OpenML names no target or no splits for it.")
    description, content = sources.load_openml(task["data_id"], task["data"])
    # The classes are taken as declared, even if one is called None or they are many numbers.
    options = ReadOptions(target=task["target"], categorical=(task["target"],))
    description = replace(description, target=task["target"])
    dataset = read_openml(name, description, content, _without_category_notes(sources), options)
    if not with_folds:
        return dataset
    try:
        folds = _on_labelled_rows(parse_folds(splits_file, task), dataset, content, options)
        check_folds(folds, len(dataset.labels), task["procedure"])
    except InputError as error:
        sources.forget_openml_task(task_id)
        raise UnusableSplits(f"{name}: {error}.") from error
    sources.tell(
        f"  data set {task['data_id']} ({task['data']['name']}), "
        f"with the task's own {len(folds):,} split(s) ({task['procedure']})"
    )
    return replace(dataset, folds=folds, fingerprint=_fingerprint(dataset, folds))


def _without_category_notes(sources: Sources) -> Sources:
    """Without the line for each column of categories, of which a suite has thousands."""

    def tell(message: str) -> None:
        if not CATEGORIES_NOTE.fullmatch(message):
            sources.tell(message)

    return replace(sources, tell=tell)


def _on_labelled_rows(
    folds: tuple[Fold, ...], dataset: Dataset, content: bytes, options: ReadOptions
) -> tuple[Fold, ...]:
    """With the rows numbered as in the data set, which lacks the file's rows without a label."""
    n_listed = 1 + max(int(rows.max(initial=0)) for fold in folds for rows in fold)
    if n_listed == len(dataset.labels):
        return folds
    table = read_table(of_bytes(content), options, lambda note: None)
    column = table.find(str(options.target), "target")
    exact = replace(options, categorical=(column,))
    is_kept = labelled_rows(table.texts([column])[column], exact, lambda note: None)
    if n_listed > len(is_kept):
        raise InputError(f"its splits name {n_listed:,} rows, but it has {len(is_kept):,}")
    place = np.cumsum(is_kept) - 1
    return tuple(
        (place[train[is_kept[train]]], place[test[is_kept[test]]]) for train, test in folds
    )


def _fingerprint(dataset: Dataset, folds: Sequence[Fold]) -> str:
    digest = hashlib.sha256(dataset.fingerprint.encode())
    for rows in (rows for fold in folds for rows in fold):
        digest.update(np.append(len(rows), rows).astype("<i8").tobytes())
    return digest.hexdigest()
