"""Plan the fits behind a model, and make the model from the one on all rows."""

import math
from dataclasses import replace

import cgbench
from cgbench.data.dataset import Dataset
from cgbench.data.fills import fill_values
from cgbench.data.protocols import CV, WHOLE
from cgbench.errors import CgbenchError, InputError
from cgbench.experiment.methods import CLASS_WEIGHT, METHODS
from cgbench.experiment.planning.config import Config
from cgbench.experiment.planning.tasks import Task, choose_learners, plan_tasks
from cgbench.experiment.storage.record import Record
from cgbench.learners.parameters import ANY, MAX_DEPTH
from cgbench.model.saved import Model, Origin
from cgbench.trees import Tree
from cgbench.wording import joined

YARDSTICK, OPEN_YARDSTICK_DEPTH = "cart", 4
MAX_LEAVES, MOST_SIZES = "max_leaves", 128
SIZED_METHODS = joined([name for name in METHODS if MAX_LEAVES in METHODS[name].defaults], "or")


def whole_task(config: Config, dataset: Dataset, n_threads: int) -> Task:
    """The fit of the configuration's one method to every row."""
    (task,) = plan_tasks(replace(config, splits=(0,)), choose_learners(config), [dataset])
    return Task(replace(task.settings, protocol=WHOLE), task.dataset, n_threads)


def fold_tasks(config: Config, dataset: Dataset, wants_sizes: bool = False) -> list[Task]:
    """The method's cross-validation, and CART's with the same class weights.

    CART gets the same depth, or else the least at which it has as many leaves as the method.
    """
    config, (learner,) = replace(config, protocol=CV), choose_learners(config)
    weights = {CLASS_WEIGHT: learner.parameters.get(CLASS_WEIGHT)}
    plain = replace(config, methods=(YARDSTICK,), set=weights, depths=(yardstick_depth(config),))
    if wants_sizes:
        learner = replace(learner, parameters=learner.parameters | {MAX_LEAVES: size_limit(config)})
    own = [
        replace(task, wants_sizes=wants_sizes) for task in plan_tasks(config, [learner], [dataset])
    ]
    if learner.method == YARDSTICK:
        return own
    return own + plan_tasks(plain, choose_learners(plain), [dataset])


def yardstick_depth(config: Config) -> int:
    (depth,), (learner,) = config.depths, choose_learners(config)
    if leaves := learner.parameters.get(MAX_LEAVES):
        return min(max((leaves - 1).bit_length(), 1), MAX_DEPTH if depth == ANY else int(depth))
    return OPEN_YARDSTICK_DEPTH if depth == ANY else int(depth)


def size_limit(config: Config) -> int:
    """The most leaves of the trees that `--sizes` lists."""
    (depth,), (learner,) = config.depths, choose_learners(config)
    if MAX_LEAVES not in METHODS[learner.method].defaults:
        raise InputError(f"{learner.method} takes no --sizes. Choose {SIZED_METHODS}.")
    by_depth = math.inf if depth == ANY else 2 ** int(depth)
    limit = min(learner.parameters.get(MAX_LEAVES) or math.inf, by_depth)
    if not 2 <= limit <= MOST_SIZES:
        raise InputError(f"--sizes lists from 2 to {MOST_SIZES} leaves. Give such a --max-leaves.")
    return int(limit)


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
    with_gaps = [recipe.readings[at].column for at in dataset.rows.has_gaps().nonzero()[0]]
    return Model(origin, recipe, fills[used].tolist(), record.tree, with_gaps)
