"""The costs, floor and directions of a `fit`: one meaning for all its folds, and their words."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from cgbench.data.dataset import Dataset
from cgbench.errors import InputError, warn
from cgbench.experiment.planning.config import Config
from cgbench.experiment.planning.tasks import choose_learners, names_of
from cgbench.learners.goal_terms import Names, pos_label_warning
from cgbench.trees import Tree
from cgbench.trees.phrases import printable, quoted
from cgbench.trees.reasons import goal_phrases


def with_named_goal(config: Config, dataset: Dataset) -> Config:
    """A bare number gets the whole table's rarest class, since a fold's may be another.

    Likewise a list of directions gets its columns, some of which CART may have to do without.
    """
    (learner,), names = choose_learners(config), _names(dataset)
    named: dict[str, Any] = {
        term: {names.classes[names.rarest]: number}
        for term in ("costs", "min_recall")
        if isinstance(number := learner.parameters.get(term), float)
    }
    signs = learner.parameters.get("monotonic_cst")
    if isinstance(signs, list) and len(signs) == len(names.columns):
        named["monotonic_cst"] = dict(zip(names.columns, signs, strict=True))
    with suppress(ValueError):  # An unknown class is refused with the other slips.
        if warning := pos_label_warning(learner.parameters, names):
            warn(warning)
    recipe = dataset.recipe
    left_out = {*recipe.columns} - {*names.columns, recipe.target} if recipe else set()
    if isinstance(signs, dict) and (idle := sorted(left_out & signs.keys())):
        raise InputError(
            f"monotonic_cst gives {idle[0]!r} a direction, but that column is no feature. "
            "Drop the direction, or name the column with --keep and not with --ignore."
        )
    scoped = {f"{learner.method}.{term}": value for term, value in named.items()}
    return replace(config, set={**config.set, **scoped})


def goal_lines(tree: Tree, parameters: dict[str, Any], dataset: Dataset) -> list[str]:
    """Nothing for the plain goal. The `parameters` are those of `with_named_goal`."""
    phrases, names = goal_phrases(tree, dataset.class_names), _names(dataset)
    positive = parameters.get("pos_label")
    label = -1 if positive is None else names.label(positive, "pos_label")
    for column, sign in parameters.get("monotonic_cst", {}).items():
        if sign:
            change = "falls" if sign > 0 else "rises"
            chance = f"the chance of {quoted(names.classes[label])}"
            phrases.append(f"{chance} never {change} as {printable(column)} rises")
    return ["Goal:", *(f"  {phrase}" for phrase in phrases), ""] if phrases else []


def _names(dataset: Dataset) -> Names:
    return names_of(dataset, dataset.labels, dataset.terms, dataset.rows.kinds)
