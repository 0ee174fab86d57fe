"""How far a run's figures may be from its counterpart's, and a method's over all its runs.

Trees that are equally good in training can differ on the test rows, and which of them a method
returns can depend on the solver and the libraries. So a figure may move by its sampling error.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import stats

from cgbench.experiment.checking.baseline import Row
from cgbench.experiment.storage.record import Record
from cgbench.experiment.storage.run_rows import OF_STAKES
from cgbench.experiment.storage.stakes import class_at_stake, goal_label
from cgbench.trees import Tree

UNPROVED_TOLERANCE = 0.1  # points of training accuracy, for rounding that differs between machines
LEAST_ROWS = 2
LEAST_LEAVES, SHARE_OF_LEAVES = 2, 0.25
OTHER_TIES = 3  # Under another solver or seed, ties alone moved figures by up to 2.4 tolerances.
OTHER_ROUNDING = 0.002  # of a probability, between machines with the same libraries
SOLVERS = ("pulp", "highspy", "cbc")
PRINTED = 1e-4  # Older tables have four decimals.
SIZES = ("leaves", "all_leaves")
TEST_MEASURES = (
    *("test_accuracy", "balanced_accuracy", "false_negatives", "test_auc", "test_brier_skill"),
    *OF_STAKES,
)
MEASURES = ("train_correct", "objective", "objective_bound", *TEST_MEASURES, *SIZES)
LEVEL = 0.002
LEAST_RUNS = 5
TIMING_NOISE = 0.05  # seconds over all of a method's runs
TIMING_NOISE_OF_A_RUN = 1.0


@dataclass(frozen=True)
class Pair:
    """A run of the baseline, and the same run now. Both have scores."""

    then: Row
    now: Row

    @property
    def was_cut_short(self) -> bool:
        """Then its tree depended on the machine's speed."""
        return bool(self.then["status"] == "time-limit")

    @cached_property
    def distance(self) -> float | None:
        """Between the two trees. None if the baseline has no tree to compare."""
        then, now = self.then.get("record"), self.now["record"]
        if then is None or then.tree is None:
            return None
        return _distance(*map(Tree.from_dict, (then.tree, now.tree))) if now.tree else math.inf

    @property
    def has_same_tree(self) -> bool | None:
        return None if (distance := self.distance) is None else distance <= 1e-12

    @property
    def other_versions(self) -> dict[str, tuple[str, str]]:
        """What differs of the libraries that the run used, with its version then and now."""
        before, after = (
            dict(named.partition("=")[::2] for named in row.get("versions", "").split())
            for row in (self.then, self.now)
        )
        unused = {"cgbench", *(() if self.now["solver"] else SOLVERS)}
        return {
            name: (before[name], after[name])
            for name in before
            if after.get(name, before[name]) != before[name] and name not in unused
        }

    @property
    def may_tie_otherwise(self) -> bool:
        """Whether its solver or a library is not the baseline's."""
        has_other_solver = self.then["solver"] not in (None, self.now["solver"])
        return has_other_solver or bool(self.other_versions.keys() - {"python"})

    @property
    def may_differ(self) -> bool:
        """Whether something other than the method's code can explain another tree."""
        return self.may_tie_otherwise or self.was_cut_short

    @property
    def chose_otherwise(self) -> bool:
        """Whether tuning chose other values than for the baseline's run."""
        return bool(self.then.get("chosen")) and self.then["chosen"] != self.now["chosen"]

    @property
    def training_measure(self) -> str:
        """Under weights, equally good trees can differ in their count of rows."""
        is_weighted = self.now["objective"] != self.now["train_correct"]
        return "objective" if is_weighted and self.then["objective"] else "train_correct"


def differences(pair: Pair, exact: bool) -> Iterator[tuple[str, str, str]]:
    """What moved too far, with the baseline's figure and today's."""
    then, now = pair.then, pair.now
    exact, has_same_tree = exact and not pair.was_cut_short, pair.has_same_tree
    if exact and has_same_tree is False:
        yield "tree", "", "another tree" if now["record"].tree else "no tree"
    elif OTHER_ROUNDING < (distance := pair.distance or 0) <= 1 and not pair.may_differ:
        yield "probabilities", "", f"up to {100 * distance:.3g} points away, in the same leaves"
    if pair.chose_otherwise and (exact or not pair.may_differ):
        yield "chosen", then["chosen"], now["chosen"]
    for name in ("train_rows", "test_rows"):
        if then[name] not in (None, now[name]):
            yield name, f"{then[name]:.0f}", str(now[name])
    if now["any_depth"] and then["any_depth"] == 0:
        yield "depth", "kept to", "not kept to"
    allowed = dict.fromkeys(MEASURES, 0.0) if exact else tolerances(pair)
    if has_same_tree:  # No tie explains that one tree scores differently on the same rows.
        allowed |= dict.fromkeys((*TEST_MEASURES, "train_correct"), 0.0)
    if exact and pair.training_measure == "train_correct":
        del allowed["objective"]  # the same figure
    if not now["goal"]:  # These then follow from the errors, and would only repeat their change.
        allowed = {name: room for name, room in allowed.items() if name not in OF_STAKES}
        errors = ("test_accuracy", "false_negatives")
        if all(abs((then[name] or 0) - (now[name] or 0)) <= PRINTED for name in errors):
            allowed |= dict.fromkeys(OF_STAKES, 0.0)
    for name, room in allowed.items():
        if then[name] is None or then[name] == now[name]:
            continue
        if now[name] is None or abs(now[name] - then[name]) > room + _rounding(name, then[name]):
            spread = f" +- {room:.3g}" if room else ""
            yield name, _spelt(then[name]) + spread, _spelt(now[name])
    confusions = [row["record"].scores.test_confusion for row in (then, now) if "record" in row]
    if exact and confusions[0] != confusions[-1] and then["test_accuracy"] == now["test_accuracy"]:
        yield "test_confusion", str(confusions[0]), str(confusions[-1])


def tolerances(pair: Pair) -> dict[str, float]:
    """For each measure that the baseline has, and that a tie leaves comparable."""
    then = pair.then
    found = {pair.training_measure: _training_tolerance(pair)}
    if then["status"] == pair.now["status"] == "done":
        found["objective_bound"] = found[pair.training_measure]
    of_ties = _sampling_errors(then, pair.now["record"])
    of_ties |= {name: max(LEAST_LEAVES, SHARE_OF_LEAVES * (then[name] or 0)) for name in SIZES}
    factor = OTHER_TIES if pair.may_differ else 1
    found |= {name: factor * room for name, room in of_ties.items()}
    return {name: room for name, room in found.items() if then[name] is not None}


def _training_tolerance(pair: Pair) -> float:
    then, rows = pair.then, pair.now["train_rows"]
    weight_of_a_row = then[pair.training_measure] / (then["train_correct"] or 1)
    if then["status"] == "optimal" and not pair.chose_otherwise:
        return 0.0
    if pair.may_differ:  # A greedy method's ties change its count.
        return weight_of_a_row * rows * _error(then["train_correct"] / rows, rows)
    return weight_of_a_row * rows * UNPROVED_TOLERANCE / 100


def _sampling_errors(then: Row, record: Record) -> dict[str, float]:
    """One standard error of each of the baseline's test figures."""
    assert record.scores is not None
    by_class = np.sum(record.scores.test_confusion, axis=1)
    n_positive, by_class, rows = by_class[-1], by_class[by_class > 0], by_class.sum()
    share = {name: (then[name] or 0) / 100 for name in TEST_MEASURES}
    recall_errors = [_error(share["balanced_accuracy"], n) for n in by_class]
    # The Brier score of the class frequencies. That of a row is between 0 and 2.
    plain = max(1 - ((by_class / rows) ** 2).sum(), 1 / rows)
    brier = (1 - share["test_brier_skill"]) * plain
    return {
        "test_accuracy": 100 * _error(share["test_accuracy"], rows),
        "balanced_accuracy": 100 * math.hypot(*recall_errors) / len(by_class),
        "false_negatives": n_positive
        * _error(100 * share["false_negatives"] / (n_positive or 1), n_positive),
        # An AUC is no more certain than a share of the rows that are not of the largest class.
        "test_auc": 100 * _error(share["test_auc"], rows - by_class.max()),
        "test_brier_skill": 100 * 2 * _error(brier / 2, rows) / plain,
    } | (_errors_of_stakes(share, record) if goal_label(record.settings) else {})


def _errors_of_stakes(share: dict[str, float], record: Record) -> dict[str, float]:
    assert record.scores is not None
    counts, found = np.array(record.scores.test_confusion), {}
    by_class, rows = counts.sum(axis=1), counts.sum()
    if (label := class_at_stake(record)) is not None:
        found["test_recall"] = 100 * _error(share["test_recall"], by_class[label])
        found["test_specificity"] = 100 * _error(share["test_specificity"], rows - by_class[label])
    costs = np.array((record.tree or {}).get("costs", 1 - np.eye(len(counts))))
    if dearest := costs.max():
        # No spread of costs with this mean is wider than if each row cost the most or nothing.
        found["test_cost"] = dearest * _error(100 * share["test_cost"] / dearest, rows)
        if constant := (by_class / rows @ costs).min():
            found["test_saving"] = 100 * found["test_cost"] / constant
    return found


def _error(share: float, rows: int) -> float:
    """The standard error of a share of these rows, but at least `LEAST_ROWS` of them."""
    share, rows = min(max(share, 0), 1), max(rows, 1)
    return max(math.sqrt(share * (1 - share) / rows), LEAST_ROWS / rows)


def _rounding(name: str, figure: float) -> float:
    return PRINTED if name in TEST_MEASURES else max(1e-6, 1e-12 * abs(figure))


def _spelt(figure: float | None) -> str:
    return "none" if figure is None else f"{round(figure, 4):.12g}"


def _distance(first: Tree, second: Tree) -> float:
    """The most that a probability differs. Infinite if a split or a leaf's class differs."""
    has_same_leaves = (
        all(
            np.array_equal(getattr(first, name), getattr(second, name))
            for name in ("feature", "left", "right", "label")
        )
        and all(first.test(node) == second.test(node) for node in first.splits)
        and first.weights.shape == second.weights.shape
    )
    if not has_same_leaves:
        return math.inf
    return float(np.abs(first.class_probabilities() - second.class_probabilities()).max())


def mean_shifts(pairs: Sequence[Pair]) -> Iterator[tuple[str, str, str]]:
    """The measures whose changes lean one way. Ties would move them up as often as down.

    The runs that differ only in their seed count as one, since they may well move together.
    """
    figures: dict[str, dict[str, list[tuple[float, float, float]]]] = {}
    for pair in pairs:
        trial = replace(pair.now["record"].settings, seed=0).key
        for name, room in tolerances(pair).items():
            if room and pair.now[name] is not None and np.isfinite(pair.then[name] + room):
                of_seeds = figures.setdefault(name, {}).setdefault(trial, [])
                of_seeds.append((pair.then[name], pair.now[name], room))
    for name, trials in figures.items():
        runs = [np.mean(of_seeds, axis=0) for of_seeds in trials.values()]
        then, now, room = np.transpose(runs)
        # In units of its tolerance, a change on a small data set weighs as one on a large set.
        changes = np.where(abs(now - then) > PRINTED, (now - then) / room, 0)
        if len(runs) >= LEAST_RUNS and (p := _p_of_no_shift(changes)) < LEVEL:
            yield (
                f"mean {name} of {len(runs)} runs",
                f"{then.mean():.2f}",
                f"{now.mean():.2f} ({np.mean(now - then):+.2f}, p = {p:.1g})",
            )


def _p_of_no_shift(changes: np.ndarray) -> float:
    """The lesser of Student's and the sign test's: one sees few like changes, one many unlike."""
    if not changes.any():
        return 1.0
    error = max(changes.std(ddof=1), 1e-9) / np.sqrt(len(changes))
    by_size = 2 * stats.t.sf(abs(changes.mean()) / error, len(changes) - 1)
    by_sign = stats.binomtest(int((changes > 0).sum()), int(np.count_nonzero(changes))).pvalue
    return float(min(by_size, by_sign))


def slowdown(pairs: Sequence[Pair], factor: float) -> Iterator[tuple[str, str, str]]:
    """Of these runs together, or else of single ones. The baseline has their seconds."""
    then, now = np.transpose([(pair.then["seconds"], pair.now["seconds"]) for pair in pairs])
    if now.sum() > factor * then.sum() + TIMING_NOISE:
        yield f"seconds of {len(pairs)} run(s)", f"{then.sum():.3f}", f"{now.sum():.3f}"
        return
    for at in np.flatnonzero(now > factor * then + TIMING_NOISE_OF_A_RUN).tolist():
        yield f"seconds of {pairs[at].now['record'].settings}", f"{then[at]:.3f}", f"{now[at]:.3f}"
