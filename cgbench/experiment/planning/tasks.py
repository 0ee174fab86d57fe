"""From a configuration and its data sets to the list of runs."""

import functools
import itertools
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cgbench.data.dataset import Dataset
from cgbench.data.one_hot_room import narrowed
from cgbench.data.protocols import CV
from cgbench.data.selection import OpenmlSuite, choose, stored_name
from cgbench.errors import InputError, listed, unknown, warn
from cgbench.experiment.foreign import arguments
from cgbench.experiment.foreign.loading import class_version, load_class
from cgbench.experiment.foreign.parcels import Parcel
from cgbench.experiment.methods import CLASS_WEIGHT, METHODS, find_method, is_foreign, methods_with
from cgbench.experiment.planning.config import Config
from cgbench.experiment.storage.record import GRID, Settings
from cgbench.learners.goal_terms import GOAL_TERMS, Names
from cgbench.learners.parameters import ANY, Parameters
from cgbench.search.goal import ANY_DEPTH, MAX_DEPTH
from cgbench.trees.coded import Kind
from cgbench.trees.terms import Term
from cgbench.wording import joined

NOT_TUNED = (CLASS_WEIGHT, *GOAL_TERMS, "splits", arguments.INPUT, f"cgbench_{arguments.INPUT}")
MOST_CANDIDATES = 10_000


@dataclass(frozen=True)
class Task:
    """One run to do."""

    settings: Settings
    dataset: Dataset
    n_threads: int = 1
    parcel: Parcel | None = None
    wants_sizes: bool = False
    wants_answers: bool = False  # for each test row, as arrays: such a record cannot be stored


@dataclass(frozen=True)
class Learner:
    """A method with its parameters. `not_given` holds the terms that a foreign class lacks."""

    method: str
    version: str
    parameters: dict[str, Any]
    uses_solver: bool
    not_given: tuple[arguments.RunArgument, ...] = ()
    parcel: Parcel | None = None


def choose_learners(config: Config, parcels: Mapping[str, Parcel] | None = None) -> list[Learner]:
    """Give each method the `set` and `tune` keys that it takes. `METHOD.KEY` is for it alone."""
    accepted = {method: _accepted(method) for method in config.methods}
    assignments = _with_input_scoped(config.set, config.methods)
    for key in config.tune:
        _check_tunable(key, config)
    for key in (*assignments, *config.tune):
        _check_taken(key, accepted)
        _check_all_take(key, accepted)
    learners = []
    for method, names in accepted.items():
        values, grid = dict[str, Any](), dict[str, Any]()
        for name in names:
            # The method's own key wins over the plain one.
            for key in (name, f"{method}.{name}"):
                if key in assignments:
                    values[name] = assignments[key]
                    grid.pop(name, None)
                elif key in config.tune:
                    grid[name] = config.tune[key]
                    values.pop(name, None)
        learner = _tuned_learner(method, values, grid, config.every_depth)
        if parcel := (parcels or {}).get(method):
            learner = replace(learner, version=parcel.version, parcel=parcel)
        learners.append(learner)
    return learners


def own_values(config: Config, key: str) -> dict[str, list[Any]]:
    """One of the keys that single data sets have, by the name under which their runs are stored."""
    found: dict[str, list[Any]] = defaultdict(list)
    for name, own in config.own_runs:
        for choice in choose([name]) if key in own else ():
            if isinstance(choice, OpenmlSuite):
                raise InputError(f"{name} cannot have {key} of its own. Name its tasks.")
            found[stored_name(choice)] += own[key]
    return dict(found)


def skipped(
    config: Config, learners: Sequence[Learner], datasets: Sequence[Dataset]
) -> dict[tuple[str, Dataset], str]:
    """The methods that do not run on a data set, and why."""
    without, reasons = own_values(config, "without"), {}
    for learner, dataset in itertools.product(learners, datasets):
        method = METHODS.get(name := learner.method)
        if name in without.get(dataset.name, ()):
            reasons[name, dataset] = "the configuration says so"
        elif method and method.obstacle and (reason := method.obstacle(dataset)):
            reasons[name, dataset] = reason
    return reasons


def skipped_notes(
    config: Config, learners: Sequence[Learner], datasets: Sequence[Dataset]
) -> list[str]:
    names = defaultdict(list)
    for (method, dataset), reason in skipped(config, learners, datasets).items():
        names[method, reason].append(dataset.name)
    return [
        f"{method} is skipped{f' on {listed(own)}' * (len(own) < len(datasets))}: {reason}."
        for (method, reason), own in names.items()
    ]


def plan_tasks(
    config: Config, learners: Sequence[Learner], datasets: Sequence[Dataset]
) -> list[Task]:
    """Every run once, the longest first."""
    for dataset, learner in itertools.product(datasets, learners):
        # Refuse an unknown class now, not in a worker.
        weights_by_rank(learner.parameters.get(CLASS_WEIGHT), dataset)
        _check_goal(learner, dataset)
    n_splits = max((dataset.n_splits for dataset in datasets), default=math.inf)
    if (last := max(config.splits, default=0)) >= n_splits:
        raise InputError(f"split must be a whole number from 0 to {n_splits - 1}, not {last}.")
    tasks, for_one_hot = {}, functools.cache(narrowed)
    depths, left_out = own_values(config, "depths"), skipped(config, learners, datasets)
    grid = (
        (dataset, depth, learner, split, seed)
        for dataset in datasets
        for depth, learner in itertools.product(depths.get(dataset.name, config.depths), learners)
        for split, seed in itertools.product(_splits(config, dataset), config.seeds)
        if (learner.method, dataset) not in left_out
    )
    for dataset, depth, learner, split, seed in grid:
        settings = Settings(
            dataset=dataset.name,
            fingerprint=dataset.fingerprint,
            depth=ANY_DEPTH if depth == ANY else int(depth),
            split=split,
            method=learner.method,
            method_version=learner.version,
            parameters=learner.parameters,
            seed=seed,
            solver=config.solver if learner.uses_solver else None,
            time_limit=float(config.time_limit),
            protocol=CV if dataset.folds else config.protocol,
        )
        given = dataset if settings.has_sets else for_one_hot(dataset)
        tasks[settings.key] = Task(settings, given, parcel=learner.parcel)
    return sorted(tasks.values(), key=expected_cost, reverse=True)


def left_out_notes(tasks: Iterable[Task]) -> list[str]:
    """Which methods have to do without which columns."""
    methods: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for task in tasks:
        for reason in task.dataset.left_out:
            methods[task.dataset.name, reason][task.settings.method] = None
    return [f"{name}, for {', '.join(own)}: {reason}." for (name, reason), own in methods.items()]


def expected_cost(task: Task) -> float:
    """A rough relative running time."""
    method = METHODS.get(task.settings.method)
    size = math.sqrt(len(task.dataset.labels) * task.dataset.rows.n_features)
    size *= math.prod(map(len, task.settings.grid.values()))
    return (method.cost if method else 1.0) * 4 ** min(task.settings.depth, MAX_DEPTH) * size


def weights_by_rank(class_weight: Any, dataset: Dataset) -> Any:
    """A `class_weight` whose keys are class names (or else all ranks), with ranks for keys."""
    if not isinstance(class_weight, Mapping):
        return class_weight
    names = dataset.class_names
    ranks = {name: rank for rank, name in enumerate(names)}
    by_number = {str(rank): rank for rank in ranks.values()}
    if not set(class_weight) <= set(ranks) and set(class_weight) <= set(by_number):
        ranks = by_number
    for name in class_weight:
        if name not in ranks:
            raise unknown(f"class of {dataset.name}", name, names)
    return {ranks[name]: weight for name, weight in class_weight.items()}


def names_of(
    dataset: Dataset, labels: np.ndarray, terms: Sequence[Term], kinds: Sequence[Kind]
) -> Names:
    """For training rows of the data set that have these labels and features."""
    totals = np.bincount(labels, minlength=len(dataset.class_names)).tolist()
    columns = list(dict.fromkeys(term.column for term in dataset.terms))
    return Names(dataset.class_names, totals, columns, terms, kinds)


def _check_goal(learner: Learner, dataset: Dataset) -> None:
    if learner.method in METHODS and learner.parameters.keys() & GOAL_TERMS:
        parameters = METHODS[learner.method].parameters.taken_from(learner.parameters)
        names = names_of(dataset, dataset.labels, dataset.terms, dataset.rows.kinds)
        try:
            parameters.resolved(names, learner.parameters.get(CLASS_WEIGHT))
        except ValueError as error:
            raise InputError(f"{dataset.name}: {error}.") from error


def _check_taken(key: str, accepted: Mapping[str, Sequence[str]]) -> None:
    known = [name for names in accepted.values() for name in names]
    scoped = [f"{method}.{name}" for method, names in accepted.items() for name in names]
    # A configuration's table for a built-in method stays valid when flags leave the method out.
    scope, _, name = key.rpartition(".")
    if key in known + scoped or (scope in METHODS and name in METHODS[scope].defaults):
        return
    if scope in ("", *accepted) and (others := methods_with(name)):
        who = scope if scope in accepted else joined(accepted, "and")
        raise InputError(f"{name} is no setting of {who}. Choose {others}.")
    takes = ", ".join(dict.fromkeys(known)) or "none"
    raise unknown("setting", key, known + scoped, f"The chosen methods take: {takes}.")


def _check_tunable(key: str, config: Config) -> None:
    name, values = key.rpartition(".")[2], config.tune[key]
    for term in arguments.TERMS:
        if name in (*term.names, term.key):
            raise InputError(
                f"{name} cannot be tuned: every method gets the run's {term.what}."
                + " To tune the size, try a limit on the leaves." * (term is arguments.DEPTH)
            )
    if name in NOT_TUNED:
        raise InputError(
            f"{name} cannot be tuned: it changes the data or the score that tuning goes by. "
            "Make runs with each value, with --set."
        )
    if key in config.set:
        raise InputError(f"{key} is both set and tuned. Drop one of them.")
    if not isinstance(values, list | tuple) or len(values) < 2:
        raise InputError(f"{key} needs two or more values to be tuned over, not {values!r}.")


def _tuned_learner(
    method: str, values: dict[str, Any], grid: Mapping[str, Any], depths: Sequence[int | str]
) -> Learner:
    """Each value is checked as if it were set. The grid takes the place of those parameters."""
    defaults = METHODS[method].defaults if method in METHODS else {}
    checked: dict[str, list[Any]] = {name: [] for name in grid}
    if (count := math.prod(map(len, grid.values()))) > MOST_CANDIDATES:
        raise InputError(f"{method} would be tuned over {count:,} choices. Give fewer values.")
    for choice in itertools.product(*grid.values()):
        learner = _learner(method, values | dict(zip(grid, choice, strict=True)))
        _check_depths(learner, depths)
        for name, own in checked.items():
            value = learner.parameters.get(name, defaults.get(name))
            # As text, since scikit-learn means other things by 1 and 1.0.
            own += [value] * (repr(value) not in map(repr, own))
    if not grid:
        return learner
    fixed = {name: value for name, value in learner.parameters.items() if name not in grid}
    return replace(learner, parameters=fixed | {GRID: checked})


def _check_all_take(key: str, accepted: Mapping[str, Sequence[str]]) -> None:
    """A method that ignored a term of the goal would stand beside the others as if it kept it."""
    is_foreigns_own = any(key in names for method, names in accepted.items() if is_foreign(method))
    lacking = [method for method, names in accepted.items() if key not in names]
    if key in GOAL_TERMS and lacking and is_foreigns_own:
        warn(f"{key} is no setting of {joined(lacking)}, whose runs go without it.")
    elif key in GOAL_TERMS and lacking:
        raise InputError(
            f"{key} is no setting of {joined(lacking)}. Choose {methods_with(key)} with --method, "
            f"or set it for one method alone, as METHOD.{key}."
        )


def _splits(config: Config, dataset: Dataset) -> list[int]:
    every = range(dataset.n_splits)
    return [split for split in config.splits or every if split in every]


def _with_input_scoped(assignments: Mapping[str, Any], methods: Sequence[str]) -> Mapping[str, Any]:
    """If some classes have an argument `input` themselves, a plain `input` is for those alone."""
    key, foreign = arguments.INPUT, filter(is_foreign, methods)
    owners = [method for method in foreign if arguments.input_key(load_class(method)) != key]
    if not (owners and key in assignments):
        return assignments
    others = {name: value for name, value in assignments.items() if name != key}
    return {f"{method}.{key}": assignments[key] for method in owners} | others


def _check_depths(learner: Learner, depths: Sequence[int | str]) -> None:
    method = METHODS.get(learner.method)
    parameters = method.parameters.taken_from(learner.parameters) if method else Parameters()
    try:
        for depth in depths:
            parameters.check_depth(
                f"the depth of {learner.method}", None if depth == ANY else depth
            )
    except ValueError as error:
        raise InputError(f"{error}.") from error


def _accepted(method: str) -> list[str]:
    if is_foreign(method):
        return arguments.parameter_names(load_class(method))
    return list(find_method(method).defaults)


def _learner(name: str, values: dict[str, Any]) -> Learner:
    if values.get(CLASS_WEIGHT) is not None:
        values[CLASS_WEIGHT] = _class_weight(values[CLASS_WEIGHT], strict=not is_foreign(name))
    if is_foreign(name):
        return _foreign_learner(name, values)
    method = METHODS[name]
    try:
        checked = method.parameters.taken_from(values)
    except ValueError as error:
        raise InputError(f"{error}.") from error
    # `effort=10` and `effort=10.0` are one setting, so both take the default's type.
    parameters = method.defaults
    for key, value in values.items():
        parameters[key] = value if parameters[key] is None else type(parameters[key])(value)
    as_checked = {*GOAL_TERMS, "min_samples_leaf"}  # That may be a fraction.
    parameters |= {key: getattr(checked, key) for key in values.keys() & as_checked}
    parameters = json.loads(json.dumps(parameters))  # as a stored record will give them back
    stored = method.parameters.as_stored(parameters)
    return Learner(name, str(method.version), stored, method.uses_solver)


def _foreign_learner(name: str, values: dict[str, Any]) -> Learner:
    try:
        values = json.loads(json.dumps(values))  # as a stored record will give them back
    except TypeError as error:
        raise InputError(f"a setting of {name} is not plain data: {error}.") from error
    classifier = load_class(name)
    parameters = arguments.with_names(classifier, values)
    not_given = [t for t in arguments.TERMS if not arguments.name_of(t, classifier, parameters)]
    return Learner(name, class_version(classifier), parameters, False, tuple(not_given))


def _class_weight(value: Any, strict: bool) -> Any:
    """`balanced`, or a weight for each named class: a mapping, or `name:weight,name:weight`."""
    if value == "balanced" or (not strict and isinstance(value, str) and ":" not in value):
        return value
    try:
        pairs = value.items() if isinstance(value, Mapping) else _pairs(value)
        weights = {str(name).strip(): float(weight) for name, weight in pairs}
        if weights and all(0 < weight < math.inf for weight in weights.values()):
            return weights
    except (ValueError, TypeError):
        pass
    raise InputError(
        f"class_weight must be 'balanced' or positive weights as in 'spam:5,ham:1', not {value!r}."
    )


def _pairs(text: Any) -> list[list[str]]:
    return [pair.rsplit(":", 1) for pair in str(text).split(",")]
