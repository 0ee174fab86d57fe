"""Load an experiment's data sets, going on without those that cannot be had."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cgbench.data.catalogue import GROUPS
from cgbench.data.dataset import Dataset
from cgbench.data.selection import Choice, OpenmlTask, check_reading_applies, choose, load, members
from cgbench.data.sources import Sources, Unavailable
from cgbench.errors import CgbenchError, InputError
from cgbench.experiment.planning.config import Config


def load_datasets(config: Config, sources: Sources) -> tuple[list[Dataset], bool]:
    """Those that can be had, and whether they include all that were asked for by name."""
    choices = choose(config.datasets)
    named = choose(name for name in config.datasets if name.casefold() not in GROUPS)
    skipped: list[Choice] = []

    @contextmanager
    def skipping_on_failure(choice: Choice) -> Iterator[None]:
        try:
            yield
        except (Unavailable, InputError) as error:
            # Users can mend their own tables, but not a task.
            is_mendable = isinstance(error, InputError) and not isinstance(choice, OpenmlTask)
            if choices == [choice] or is_mendable:
                raise
            sources.tell(f"warning: {error}\n  Going on without it.")
            skipped.append(choice)

    tables: list[Choice] = []
    for choice in choices:
        with skipping_on_failure(choice):
            tables += [member for member in members(choice, sources) if member not in tables]
    datasets = []
    for choice in tables:
        with skipping_on_failure(choice):
            readings = config.readings(choice) if isinstance(choice, (Path, int)) else [config.read]
            datasets += [load(choice, sources, options, with_folds=True) for options in readings]
    if not datasets:
        raise CgbenchError("none of the data sets can be had.")
    if tasks := [str(choice) for choice in skipped if isinstance(choice, OpenmlTask)]:
        sources.tell(f"warning: skipped {len(tasks)} task(s): {', '.join(tasks)}.")
    check_reading_applies(config.read, datasets)
    return datasets, not any(choice in named for choice in skipped)
