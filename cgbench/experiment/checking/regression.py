"""Find each stored run's counterpart in a baseline, and say what moved."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from cgbench.errors import InputError
from cgbench.experiment.checking.baseline import Row, rows_of
from cgbench.experiment.checking.tolerances import Pair, differences, mean_shifts, slowdown
from cgbench.experiment.storage.record import Record, run_name

OTHER_DATA = "other data under the same name"


@dataclass(frozen=True)
class Change:
    """`run` names one run, or a method if the change is in its runs together."""

    run: str
    what: str
    baseline: str
    now: str


@dataclass
class Outcome:
    """What became of the stored runs, and of the baseline's."""

    pairs: list[Pair] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    new: list[Row] = field(default_factory=list)  # stored, but not in the baseline
    absent: list[Row] = field(default_factory=list)  # in the baseline, but not stored
    unscored: list[Row] = field(default_factory=list)  # Their counterparts have no sound score.
    outdated: list[Row] = field(default_factory=list)  # from before the baseline's version

    @property
    def version_notes(self) -> list[str]:
        found = dict.fromkeys(each for pair in self.pairs for each in pair.other_versions.items())
        return [f"{name} is {now}, the baseline's was {then}" for name, (then, now) in found]


def compare(
    records: Sequence[Record],
    baseline: Sequence[Row],
    exact: bool = False,
    max_slowdown: float | None = None,
    disputed: Iterable[str] = (),
) -> Outcome:
    """A run meets the baseline's run of the same rows, depth, method, parameters and seed.

    The runs with the `disputed` keys count as present, and are not compared.
    """
    rows, left_out, outcome = rows_of(records), set(disputed), Outcome()
    theirs, ours = grouped(baseline, _slot), grouped(rows, _slot)
    met: set[int] = set()
    for now in rows:
        alike = [then for then in theirs[_slot(now)] if _has_parameters(then, now)]
        same = [then for then in alike if _has_data(then, now)]
        namesakes = [then for then in alike if then["dataset"] == now["dataset"]]
        # The last of equals is the newest.
        then = max(reversed(same or namesakes), key=lambda r: _likeness(r, now), default=None)
        if then:
            met |= {id(row) for row in same or [then] if _has_terms(row, then)}
        if now["record"].settings.key in left_out:
            continue
        if then and _is_outdated(now, then, ours[_slot(now)]):
            outcome.outdated.append(now)
        else:
            _compare_run(then, now, exact, outcome)
    outcome.absent = [then for then in baseline if id(then) not in met]
    for method, pairs in grouped(outcome.pairs, lambda pair: method_name(pair.now)).items():
        found = [*mean_shifts(pairs), *(_timed(pairs, max_slowdown) if max_slowdown else ())]
        outcome.changes += [Change(method, *moved) for moved in found]
    return outcome


def name_of(row: Row) -> str:
    """A run's, with what tells it from others of its method."""
    dataset, depth, protocol, split = (row[k] for k in ("dataset", "depth", "protocol", "split"))
    return run_name(dataset, depth, protocol, split, method_name(row), row["seed"])


def method_name(row: Row) -> str:
    return f"{row['method']} {row.get('non_default') or '{}'}".removesuffix(" {}")


def grouped(items: Iterable[Any], key: Callable[[Any], Any]) -> dict[Any, list[Any]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def _compare_run(then: Row | None, now: Row, exact: bool, outcome: Outcome) -> None:
    moved: list[tuple[str, str, str]] = []
    if now["status"] == "failed":
        moved = [("failed", "", now["error"] or "")]
    elif then is None:
        outcome.new.append(now)
    elif not _has_data(then, now):
        was, has = (
            f"fingerprint {row['fingerprint'][:8]}"
            + (f", test accuracy {row['test_accuracy']:.2f}" if _is_scored(row) else "")
            for row in (then, now)
        )
        moved = [(OTHER_DATA, was, has)]
    elif not _is_scored(then):
        outcome.unscored.append(now)
    elif not _is_scored(now):
        moved = [("status", then["status"], f"{now['status']}, without a score")]
    else:
        outcome.pairs.append(pair := Pair(then, now))
        is_no_worse = pair.was_cut_short or (now["status"] == "optimal" and not exact)
        if now["status"] != then["status"] and not is_no_worse:
            moved = [("status", then["status"], now["status"])]
        moved += differences(pair, exact)
    outcome.changes += [Change(name_of(now), *each) for each in moved]


def _slot(row: Row) -> tuple[Any, ...]:
    return tuple(row[key] for key in ("depth", "protocol", "split", "method", "seed"))


def _has_parameters(then: Row, now: Row) -> bool:
    """A new default or a new version of a method must not slip past, so neither ends a match."""
    return any(then.get(key, "{}") == now[key] for key in ("parameters", "non_default"))


def _has_data(then: Row, now: Row) -> bool:
    data = "fingerprint" if then["fingerprint"] else "dataset"
    return bool(then[data] == now[data])


def _has_terms(row: Row, other: Row) -> bool:
    return all(row[key] == other[key] for key in ("dataset", "solver", "time_limit"))


def _is_scored(row: Row) -> bool:
    return None not in (row["train_correct"], row["test_accuracy"]) and not row["disputed"]


def _likeness(then: Row, now: Row) -> list[bool]:
    keys = ("dataset", "solver", "time_limit", "method_version")
    return [_is_scored(then), *(then.get(key) == now[key] for key in keys)]


def _is_outdated(now: Row, then: Row, stored: Sequence[Row]) -> bool:
    """Whether it was repeated later with the baseline's version of the method, which it lacks."""

    def is_current(row: Row) -> bool:
        return bool(row["method_version"] == then.get("method_version"))

    return not is_current(now) and any(
        is_current(row)
        and _has_terms(row, now)
        and _has_data(row, now)
        and _has_parameters(then, row)
        and row["record"].finished > now["record"].finished
        for row in stored
    )


def _timed(pairs: Sequence[Pair], factor: float) -> Iterator[tuple[str, str, str]]:
    if any(pair.then["seconds"] is None for pair in pairs):
        raise InputError("--max-slowdown needs seconds, which the baseline lacks. Use --update.")
    return slowdown(pairs, factor)
