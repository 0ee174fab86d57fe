"""Plan the fits behind a model, and make the model from the one on all rows."""

from dataclasses import replace

import cgbench
from cgbench.data.dataset import Dataset
from cgbench.data.fills import fill_values
from cgbench.data.protocols import CV, WHOLE
from cgbench.errors import CgbenchError
from cgbench.experiment.methods import CLASS_WEIGHT
from cgbench.experiment.planning.config import Config
from cgbench.experiment.planning.tasks import Task, choose_learners, plan_tasks
from cgbench.experiment.storage.record import Record
from cgbench.model.saved import Model, Origin
from cgbench.trees import Tree

YARDSTICK = "cart"


def whole_task(config: Config, dataset: Dataset, n_threads: int) -> Task:
    """The fit of the configuration's one method to every row."""
    (task,) = plan_tasks(replace(config, splits=(0,)), choose_learners(config), [dataset])
    return Task(replace(task.settings, protocol=WHOLE), task.dataset, n_threads)


def fold_tasks(config: Config, dataset: Dataset) -> list[Task]:
    """The method's cross-validation, and CART's at that depth with the same class weights."""
    (learner,) = choose_learners(config)
    weights = {CLASS_WEIGHT: learner.parameters.get(CLASS_WEIGHT)}
    yardstick = choose_learners(replace(config, methods=(YARDSTICK,), set=weights))
    return plan_tasks(replace(config, protocol=CV), [learner, *yardstick], [dataset])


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
