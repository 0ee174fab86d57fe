"""`cgbench.run`: the command `cgbench run` as a function."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cgbench.errors import InputError, tell, tell_contradictions
from cgbench.experiment.batch import BatchOptions, plan_batch, run_batch
from cgbench.experiment.foreign.parcels import known_by_name, method_name, pack
from cgbench.experiment.methods import is_foreign
from cgbench.experiment.planning.config import Config, load_config, with_keys
from cgbench.experiment.planning.tasks import choose_learners
from cgbench.experiment.progress import data_sources
from cgbench.experiment.storage.places import DEFAULT_FOLDER, folder_to_fill
from cgbench.learners.parameters import check_number
from cgbench.report.frames import runs_frame
from cgbench.report.tables.contradictions import contradictions_among

Name = str | os.PathLike[str]


def run(
    datasets: Name | Iterable[Name | Mapping[str, Any]] | None = None,
    methods: str | type | Iterable[str | type] | None = None,
    depths: int | str | Iterable[int | str] | None = None,
    *,
    results: Name = DEFAULT_FOLDER,
    config: Name | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    mirror: Name | None = None,
    force: bool = False,
    **keys: Any,
) -> pd.DataFrame:
    """Fit methods on the splits of data sets, store each run, and return the `runs` table.

    Runs that are already stored are not repeated. A run that fails is a row with the status
    `failed` and an `error`. Wrong input raises `cgbench.errors.InputError`.

    Parameters
    ----------
    datasets
        Names, groups such as "wide", files, "openml:61", "openml-task:31" or "openml-suite:99".
    methods
        Built-in names, "package.module:Class", or classes with `fit` and `predict`. A class may be
        defined in the notebook or script itself. By default "cart", "cart-star" and "cgh".
    depths
        By default 2, 3 and 4. "any" leaves the depth open, where a method allows that.
    results
        The folder of stored runs.
    config
        A TOML file, or the name of a shipped one. The other arguments take the place of its keys.
    jobs, scheduler, mirror, force
        As the command's options of these names.
    **keys
        The other keys of a configuration: `splits`, `protocol`, `time_limit`, `seed` (one or
        several), `solver`, reading options such as `target`, `set` and `tune`. `set` holds the
        methods' parameters, as in `set={"dp-plus.effort": 2, MyTree: {"alpha": 0.1}}`. `tune` has
        the same keys, each with a list of values from which cross-validation chooses.

    Returns
    -------
    pandas.DataFrame
        One row for each run that was asked for, with the columns of `cgbench.load_runs`.
    """
    options = BatchOptions(folder_to_fill(results), _checked_jobs(jobs), scheduler, force)
    mirror = mirror or os.environ.get("CGBENCH_MIRROR")
    classes: list[type] = []
    named = None if methods is None else [_name(method, classes) for method in _listed(methods)]
    chosen = _configuration(
        config, keys | {"datasets": datasets, "methods": named, "depths": depths}
    )
    with known_by_name(classes):
        parcels = {name: pack(name) for name in filter(is_foreign, chosen.methods)}
        learners = choose_learners(chosen, parcels)
    with data_sources(Path(mirror) if mirror else None) as sources:
        batch = plan_batch(chosen, learners, options, sources)
    records = run_batch(batch, options, most_lines=0)
    tell_contradictions(contradictions_among(records))
    if failed := sum(record.status == "failed" for record in records):
        tell(f"warning: {failed} of {len(records)} runs failed. The column 'error' says why.")
    return runs_frame(records)


def _configuration(config: Name | None, keys: Mapping[str, Any]) -> Config:
    if isinstance(keys["datasets"], (pd.DataFrame, np.ndarray)) and keys["datasets"].ndim > 1:
        raise InputError(
            "datasets takes names and files, not a table in memory. "
            'Save it first, as with frame.to_parquet("mine.parquet"), and give that name.'
        )
    table = {key: _plain(value) for key, value in keys.items() if value is not None}
    chosen = with_keys(load_config(os.fspath(config)) if config else Config(), table, Path())
    if not chosen.datasets:
        raise InputError('name a data set, as in datasets="magic4", or use config="quick".')
    return chosen


def _name(method: Any, classes: list[type]) -> Any:
    """A class is also added to `classes`."""
    if isinstance(method, type):
        classes.append(method)
        return method_name(method)
    if hasattr(method, "fit"):
        name = type(method).__name__
        raise InputError(
            f"give the class {name} itself, not an instance of it, and its arguments with "
            f'set={{{name}: {{"argument": value}}}}.'
        )
    return method


def _listed(value: Any) -> list[Any]:
    is_one = isinstance(value, (str, type)) or hasattr(value, "fit")
    return list(value) if isinstance(value, Iterable) and not is_one else [value]


def _plain(value: Any) -> Any:
    """As it would come from a TOML file. A class that is a key stands for its name."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, (np.generic, np.ndarray, pd.Series, pd.Index)):
        return value.tolist()
    if isinstance(value, Mapping):
        return {
            method_name(key) if isinstance(key, type) else str(key): _plain(inner)
            for key, inner in value.items()
        }
    if isinstance(value, Iterable) and not isinstance(value, (str, bytes, type, pd.DataFrame)):
        return [_plain(item) for item in value]
    return value


def _checked_jobs(jobs: Any) -> int | None:
    try:
        return None if jobs is None else check_number("jobs", jobs, 1, np.inf, whole=True)
    except ValueError as error:
        raise InputError(f"{error}.") from error
