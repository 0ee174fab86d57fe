"""Plan the fits behind a model, and make the model from the one on all rows."""

from dataclasses import replace

import cgbench
from cgbench.data.dataset import Dataset
from cgbench.data.fills import fill_values
from cgbench.data.protocols import CV, WHOLE
from cgbench.errors import CgbenchError, InputError
from cgbench.experiment.methods import CLASS_WEIGHT, METHODS, methods_with
from cgbench.experiment.planning.config import Config
from cgbench.experiment.planning.tasks import Task, choose_learners, plan_tasks, skipped
from cgbench.experiment.storage.record import Record
from cgbench.learners.goal_terms import GOAL_TERMS
from cgbench.learners.parameters import ANY
from cgbench.model.saved import Model, Origin
from cgbench.search.goal import ANY_DEPTH, MAX_DEPTH, Goal
from cgbench.trees import Tree

YARDSTICK, OPEN_YARDSTICK_DEPTH = "cart", 4
MAX_LEAVES, MOST_SIZES = "max_leaves", 128


def whole_task(config: Config, dataset: Dataset, n_threads: int) -> Task:
    """The fit of the configuration's one method to every row."""
    (learner,) = choose_learners(config)
    for reason in skipped(config, [learner], [dataset]).values():
        raise InputError(f"{learner.method} cannot be fitted: {reason}. Choose another --method.")
    (task,) = plan_tasks(replace(config, splits=(0,)), [learner], [dataset])
    return Task(replace(task.settings, protocol=WHOLE), task.dataset, n_threads)


def fold_tasks(config: Config, dataset: Dataset, wants_sizes: bool = False) -> list[Task]:
    """The method's cross-validation, and CART's with the same class weights and goal.

    CART gets the same depth, or else the least at which it has as many leaves as the method.
    """
    config, (learner,) = replace(config, protocol=CV), choose_learners(config)
    shared = {key: learner.parameters.get(key) for key in (CLASS_WEIGHT, *GOAL_TERMS)}
    plain = replace(config, methods=(YARDSTICK,), set=shared, depths=(yardstick_depth(config),))
    if wants_sizes:
        learner = replace(learner, parameters=learner.parameters | {MAX_LEAVES: size_limit(config)})
    tasks = [replace(t, wants_sizes=wants_sizes) for t in plan_tasks(config, [learner], [dataset])]
    if learner.method != YARDSTICK:
        tasks += plan_tasks(plain, choose_learners(plain), [dataset])
    return [replace(task, wants_answers=True) for task in tasks]


def yardstick_depth(config: Config) -> int:
    if (goal := _goal(config)).max_leaves:
        return min(max((goal.most_leaves - 1).bit_length(), 1), MAX_DEPTH)
    return OPEN_YARDSTICK_DEPTH if goal.depth == ANY_DEPTH else goal.depth


def size_limit(config: Config) -> int:
    """The most leaves of the trees that `--sizes` lists."""
    (method,) = config.methods
    if MAX_LEAVES not in METHODS[method].defaults:
        raise InputError(f"{method} takes no --sizes. Choose {methods_with(MAX_LEAVES)}.")
    if not 2 <= (limit := _goal(config).most_leaves) <= MOST_SIZES:
        raise InputError(f"--sizes lists from 2 to {MOST_SIZES} leaves. Give such a --max-leaves.")
    return limit


def _goal(config: Config) -> Goal:
    (depth,), (learner,) = config.depths, choose_learners(config)
    parameters = METHODS[learner.method].parameters.taken_from(learner.parameters)
    return Goal(ANY_DEPTH if depth == ANY else int(depth), getattr(parameters, MAX_LEAVES, None))


def model_of(record: Record, dataset: Dataset) -> Model:
    settings = record.settings
    if record.tree is None or record.scores is None:
        advice = "Raise --time-limit" if record.status == "time-limit" else "Try another --method"
        raise CgbenchError(f"{settings.method} gave no tree ({record.error}). {advice}.")
    assert dataset.recipe
    used = Tree.from_dict(record.tree).used_features
    # Only tests on sets need the orders, and older releases cannot read them.
    recipe = dataset.recipe.without_orders() if record.has_only_thresholds else dataset.recipe
    fills = fill_values(dataset.rows, map(dataset.rows.column_of, used))
    origin = Origin(
        dataset=dataset.name,
        rows=len(dataset.labels),
        method=settings.method,
        depth=settings.depth,
        parameters=settings.parameters,
        seed=settings.seed,
        status=record.status,
        train_correct=record.scores.train_correct,
        cgbench=cgbench.__version__,
    )
    with_missing = [recipe.readings[at].column for at in dataset.rows.has_missing().nonzero()[0]]
    return Model(origin, recipe, fills[used].tolist(), record.tree, with_missing)
