"""Do one run in this process: split, fit, score, and make the record."""

import functools
import os
import pkgutil
import platform
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

import cgbench
from cgbench.data.fills import filled
from cgbench.experiment.foreign.arguments import DEPTH, FILLED, input_of, name_of
from cgbench.experiment.foreign.loading import class_version, load_class
from cgbench.experiment.foreign.parcels import unpack
from cgbench.experiment.methods import CLASS_WEIGHT, METHODS, is_foreign
from cgbench.experiment.planning.tasks import Task, names_of, weights_by_rank
from cgbench.experiment.running.scores import (
    ANSWERS,
    SIZES,
    TEST_ROWS,
    auc,
    brier_skill,
    size_scores,
)
from cgbench.experiment.storage.record import CEILING, GRID, DataFacts, Record, Scores, Settings
from cgbench.learners.goal_terms import GOAL_TERMS
from cgbench.learners.history import history_of
from cgbench.search.goal import ANY_DEPTH, Goal
from cgbench.search.problem import Fit, Predictor, Problem, class_weights
from cgbench.trees import Tree
from cgbench.trees.coded import Coded
from cgbench.trees.describing import described

if TYPE_CHECKING:
    from cgbench.data.splits import Split

LIBRARIES = ("numpy", "scipy", "scikit-learn", "numba", "pulp", "highspy")
FITTING, SCORING = "fitting", "scoring"
LARGE_MATRIX_CELLS = 5_000_000


def execute(task: Task, announce: Callable[[str], None] = lambda stage: None) -> Record:
    """The record of a run. `announce` hears when the fit starts and when it has ended."""
    settings, n_classes = task.settings, len(task.dataset.class_names)
    if task.parcel:
        unpack(settings.method, task.parcel)
    split, problem, parameters = pose(task)
    fit_problem = _prepare(task, split, parameters)

    announce(FITTING)
    start = perf_counter()
    fit = fit_problem(problem)
    seconds = perf_counter() - start
    announce(SCORING)

    coverage, goal = None, Goal(problem.depth, costs=parameters.get("costs"))
    if is_foreign(settings.method):
        from cgbench.experiment.foreign.fitting import goal_of_costs, inspected

        fit, coverage = inspected(fit, problem, parameters, split)
        goal = goal_of_costs(_tree_of(fit.model))
    model = fit.model.with_fills(split.fill_values) if isinstance(fit.model, Tree) else fit.model
    test = split.test if isinstance(model, Tree) else split.test_features
    is_right = model.predict(problem.rows) == problem.labels
    confusion = np.zeros((n_classes, n_classes), dtype=int)
    np.add.at(confusion, (split.test_labels, answers := model.predict(test)), 1)
    objective = float(problem.weights[is_right].sum())
    if goal.costs:
        objective = problem.score(model, goal.gains)
    if tree := _tree_of(fit.model):
        tree = described(tree, problem.rows, problem.labels, split.train)
    used = [split.terms[feature] for feature in tree.used_features] if tree else []
    details = dict(fit.details)
    if settings.is_weighted and not tree:
        details[CEILING] = problem.total_weight
    if fit.sizes:
        details[SIZES] = [size_scores(each, split) for each in fit.sizes]
    if task.wants_answers:
        details |= {ANSWERS: answers, TEST_ROWS: split.test_rows}
    record = replace(
        bare_record(task, fit.status, seconds),
        environment=environment(settings.method, settings.solver),
        scores=Scores(len(is_right), int(is_right.sum()), objective, confusion.tolist()),
        bound=fit.bound,
        tree=tree.to_dict() if tree else None,
        terms={term.feature_name: term for term in used if term.feature_name != term.column},
        feature_names=list(split.feature_names),
        fills=split.fills,
        details=details,
        leaves=getattr(fit.model, "n_leaves", None),
        any_depth=_is_of_any_depth(settings, fit.model, split),
        history=history_of(fit.history, {}) or None,
        coverage=coverage,
    )
    return _with_probability_scores(record, model, split)


def pose(task: Task) -> tuple["Split", Problem, dict[str, Any]]:
    """A run's rows, the problem that its method gets, and its parameters with classes as ranks."""
    from cgbench.data.splits import make_split

    settings = task.settings
    parameters, method = dict(settings.parameters), settings.method
    parameters.pop(GRID, None)
    keep_missing = is_foreign(method) and input_of(load_class(method), parameters) != FILLED
    split = make_split(task.dataset, settings.split, settings.protocol, keep_missing)
    if CLASS_WEIGHT in parameters:
        parameters[CLASS_WEIGHT] = weights_by_rank(parameters[CLASS_WEIGHT], task.dataset)
    if method in METHODS and parameters.keys() & GOAL_TERMS:
        names = names_of(task.dataset, split.train_labels, split.terms, split.train.kinds)
        parameters |= vars(METHODS[method].parameters.taken_from(parameters).resolved(names))
    coded = _coded_rows(settings, split)
    problem = Problem(
        features=coded.matrix if coded else split.train_features,
        labels=split.train_labels,
        weights=class_weights(split.train_labels, parameters.get(CLASS_WEIGHT)),
        n_classes=len(task.dataset.class_names),
        depth=settings.depth,
        seed=settings.seed,
        time_limit=settings.time_limit,
        solver=settings.solver or "cbc",
        n_threads=task.n_threads,
        kinds=coded.kinds if coded else None,
        wants_sizes=task.wants_sizes,
        groups=split.train_groups,
    )
    return split, problem, parameters


def _coded_rows(settings: Settings, split: "Split") -> Coded | None:
    """The training rows, unless the method is to get them as a one-hot matrix."""
    train, method = split.train, METHODS.get(settings.method)
    if settings.has_sets:
        return None if train.is_plain else train
    is_large = train.blocks and len(train) * train.n_features > LARGE_MATRIX_CELLS
    return filled(train, split.fill_values) if method and method.takes_codes and is_large else None


def bare_record(task: Task, status: str, seconds: float, error: str | None = None) -> Record:
    """A record without a model."""
    dataset = task.dataset
    rows, n_features = len(dataset.labels), dataset.rows.n_features
    classes = list(dataset.class_names)
    facts = DataFacts(dataset.group, rows, n_features, classes, dataset.n_splits, dataset.is_binary)
    now = datetime.now(UTC).isoformat(timespec="milliseconds")
    where = {"machine": _machine()}
    return Record(task.settings, facts, status, round(seconds, 4), now, where, error=error)


@functools.cache
def environment(method: str, solver: str | None) -> dict[str, str]:
    """The machine, and the versions of all that could change a result."""
    found = {
        "machine": _machine(),
        "python": platform.python_version(),
        "cgbench": cgbench.__version__,
    }
    extra = METHODS[method].extra if method in METHODS else None
    for library in (*LIBRARIES, *(extra or ())[1:]):
        with suppress(PackageNotFoundError):
            found[library] = version(library)
    if solver == "cbc":
        from cgbench.search.milp.cbc import cbc_version

        found["cbc"] = cbc_version()
    return found


def _prepare(task: Task, split: "Split", parameters: dict[str, Any]) -> Callable[[Problem], Fit]:
    """Import and compile what the method needs, so that neither counts as fitting time."""
    fit_with = _fitter(task, split, parameters)
    if not task.settings.grid:
        return lambda problem: fit_with(problem, {})
    from cgbench.experiment.running.tuning import fit_tuned

    costs = None if is_foreign(task.settings.method) else parameters.get("costs")

    def score(model: Predictor, held_out: Problem) -> float:
        model = model.with_fills(split.fill_values) if isinstance(model, Tree) else model
        return held_out.score(model, Goal(held_out.depth, costs=costs).gains)

    return lambda problem: fit_tuned(fit_with, score, problem, task.settings.grid)


def _fitter(
    task: Task, split: "Split", parameters: dict[str, Any]
) -> Callable[[Problem, Mapping[str, Any]], Fit]:
    """What it returns takes a problem, and values for the tuned parameters."""
    name, planned = task.settings.method, task.settings.method_version
    if is_foreign(name):
        from cgbench.experiment.foreign.fitting import fit_foreign

        classifier = load_class(name)
        if not (task.parcel and task.parcel.pickled):
            _check_version(name, class_version(classifier), planned)
        if hasattr(classifier, "_load_kernels"):  # one of our estimators
            classifier._load_kernels()
        return lambda problem, own: fit_foreign(classifier, problem, {**parameters, **own}, split)
    from cgbench.learners.warm_up import warm_up

    method = METHODS[name]
    _check_version(name, str(method.version), planned)
    fit = method.load()
    if method.needs_warm_up:
        tiny_fit = pkgutil.resolve_name(method.warm_up_fit) if method.warm_up_fit else fit
        is_limited = parameters.get("max_leaves") or "max_leaves" in task.settings.grid
        by_size = bool(is_limited) or task.settings.depth == ANY_DEPTH
        warm_up(tiny_fit, method.parameters(), f"the method {name}", by_size)
    return lambda problem, own: fit(problem, method.parameters.taken_from({**parameters, **own}))


def _check_version(name: str, found: str, planned: str) -> None:
    """A cluster's worker may have other code than the client, and a file may have been edited."""
    if found != planned:
        raise RuntimeError(f"the worker has version {found} of {name}, the command has {planned}")


def _tree_of(model: Predictor) -> Tree | None:
    return model if isinstance(model, Tree) else getattr(model, "tree", None)


def _with_probability_scores(record: Record, model: Any, split: "Split") -> Record:
    n_classes = len(record.data.class_names)
    if isinstance(model, Tree):
        probabilities, groups = model.class_probabilities(), model.apply(split.test)
    else:
        try:
            probabilities = model.probabilities(split.test_features, n_classes)
            groups = np.arange(len(probabilities))
        except Exception as error:  # A foreign model without probabilities still has its accuracy.
            details = record.details | {"no_probabilities": f"{type(error).__name__}: {error}"}
            return replace(record, has_probabilities=False, details=details)
    counts = np.zeros(probabilities.shape)
    np.add.at(counts, (groups, split.test_labels), 1)
    is_reached = counts.any(axis=1)
    probabilities, counts = probabilities[is_reached], counts[is_reached]
    return replace(
        record,
        has_probabilities=True,
        test_auc=auc(probabilities, counts),
        test_brier_skill=brier_skill(probabilities, counts, split.train_labels),
    )


def _is_of_any_depth(settings: Settings, model: Any, split: "Split") -> bool:
    """Whether a foreign class was not given the depth, or made a model too large for it."""
    if not is_foreign(settings.method):
        return False
    if not name_of(DEPTH, load_class(settings.method), settings.parameters):
        return True
    if model.tree is not None:
        return bool(model.tree.depth > settings.depth)
    most_leaves = 2**settings.depth
    return bool(
        (model.n_leaves or 0) > most_leaves
        or model.count_answers(split.train_features, split.test_features) > most_leaves
    )


@functools.cache
def _machine() -> str:
    return f"{_processor()}, {os.cpu_count()} cores, {platform.system()}"


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.machine()
