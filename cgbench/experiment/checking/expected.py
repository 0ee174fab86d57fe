"""The runs of a configuration that are not stored. No table is read to find out."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from cgbench.data.catalogue import Entry
from cgbench.data.protocols import CV, N_SPLITS
from cgbench.data.selection import OpenmlTask, choose, members
from cgbench.data.sources import Sources
from cgbench.experiment.checking.regression import grouped
from cgbench.experiment.planning.config import Config
from cgbench.experiment.planning.tasks import choose_learners
from cgbench.experiment.storage.record import Record, run_name
from cgbench.learners.parameters import ANY
from cgbench.search.goal import ANY_DEPTH


def absent_runs(config: Config, records: Sequence[Record], sources: Sources) -> list[str]:
    """Their names. Any solver and time limit will do, but not another version of the method."""
    learners, absent = choose_learners(config), []
    by_name = grouped(records, lambda record: record.settings.dataset)
    for (name, is_task), n_tables in Counter(_tables(config, sources)).items():
        protocol = CV if is_task else config.protocol
        own = [record for record in by_name[name] if record.settings.protocol == protocol]
        n_splits = own[0].data.n_splits if own else N_SPLITS
        splits = [
            split for split in config.splits or range(n_splits) if split < n_splits or not own
        ]
        stored = grouped((record.settings for record in own), lambda s: (s.depth, s.split, s.seed))
        for learner, depth, split in itertools.product(learners, config.depths, splits):
            number = ANY_DEPTH if depth == ANY else int(depth)
            tables = {
                run.fingerprint
                for run in stored[number, split, config.seed]
                if (run.method, run.method_version, run.parameters)
                == (learner.method, learner.version, learner.parameters)
            }
            if len(tables) < n_tables:
                absent.append(run_name(name, number, protocol, split, learner.method))
    return list(dict.fromkeys(absent))


def _tables(config: Config, sources: Sources) -> Iterator[tuple[str, bool]]:
    """The name under which each one's runs are stored, and whether it is a task of OpenML."""
    chosen = [each for choice in choose(config.datasets) for each in members(choice, sources)]
    for at, choice in enumerate(chosen):
        if isinstance(choice, Path | int):
            name = choice.name if isinstance(choice, Path) else f"openml:{choice}"
            yield from [(name, False)] * len(config.readings(choice))
        elif choice not in chosen[:at]:
            name = choice.name if isinstance(choice, Entry) else str(choice)
            yield name, isinstance(choice, OpenmlTask)
