"""The runs of a configuration that are not stored."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from cgbench.data.protocols import CV, N_SPLITS
from cgbench.data.selection import OpenmlTask, choose, members, stored_name
from cgbench.data.sources import Sources
from cgbench.experiment.checking.regression import grouped
from cgbench.experiment.methods import METHODS
from cgbench.experiment.planning.config import Config
from cgbench.experiment.planning.datasets import load_datasets
from cgbench.experiment.planning.tasks import Learner, choose_learners, own_values, skipped
from cgbench.experiment.storage.record import Record, run_name
from cgbench.learners.parameters import ANY
from cgbench.search.goal import ANY_DEPTH


def absent_runs(config: Config, records: Sequence[Record], sources: Sources) -> list[str]:
    """Their names. Any solver and time limit will do, but not another version of the method."""
    learners, depths, absent = choose_learners(config), own_values(config, "depths"), []
    by_name = grouped(records, lambda record: record.settings.dataset)
    n_skipped = _skipped(config, learners, sources)
    for (name, is_task), n_tables in Counter(_tables(config, sources)).items():
        protocol = CV if is_task else config.protocol
        own = [record for record in by_name[name] if record.settings.protocol == protocol]
        n_splits = own[0].data.n_splits if own else N_SPLITS
        splits = [
            split for split in config.splits or range(n_splits) if split < n_splits or not own
        ]
        stored = grouped((record.settings for record in own), lambda s: (s.depth, s.split, s.seed))
        for learner, depth, split, seed in itertools.product(
            learners, depths.get(name, config.depths), splits, config.seeds
        ):
            number = ANY_DEPTH if depth == ANY else int(depth)
            tables = {
                run.fingerprint
                for run in stored[number, split, seed]
                if (run.method, run.method_version, run.parameters)
                == (learner.method, learner.version, learner.parameters)
            }
            if len(tables) + n_skipped[name, learner.method] < n_tables:
                absent.append(run_name(name, number, protocol, split, learner.method, seed))
    return list(dict.fromkeys(absent))


def _skipped(
    config: Config, learners: Sequence[Learner], sources: Sources
) -> Counter[tuple[str, str]]:
    """On how many tables of each name a method is skipped. Only the tables themselves tell."""
    is_choosy = any(own.method in METHODS and METHODS[own.method].obstacle for own in learners)
    datasets = load_datasets(config, sources)[0] if is_choosy or config.own_runs else []
    return Counter((data.name, method) for method, data in skipped(config, learners, datasets))


def _tables(config: Config, sources: Sources) -> Iterator[tuple[str, bool]]:
    """The name under which each one's runs are stored, and whether it is a task of OpenML."""
    chosen = [each for choice in choose(config.datasets) for each in members(choice, sources)]
    for at, choice in enumerate(chosen):
        if isinstance(choice, Path | int):
            yield from [(stored_name(choice), False)] * len(config.readings(choice))
        elif choice not in chosen[:at]:
            yield stored_name(choice), isinstance(choice, OpenmlTask)
