"""The model file: a tree, and how each column was read and filled."""

import json
import math
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cgbench.data.export_cleaning import cleaning_of, with_unticked_fills
from cgbench.data.limits import read_file
from cgbench.data.recipe import Recipe, one_hot_blocks, terms_of
from cgbench.errors import InputError
from cgbench.experiment.methods import CLASS_WEIGHT
from cgbench.files import write_atomically
from cgbench.search.goal import ANY_DEPTH
from cgbench.trees import Tree
from cgbench.trees.portable import Portable
from cgbench.trees.portable.cleaning import Cleaning
from cgbench.trees.portable.doubts import SENTENCES
from cgbench.trees.terms import Term
from cgbench.typed_json import build, parse

KIND, FORMAT = "cgbench model", 3
REMAKE = "Make one with 'cgbench fit'."
# The types that classes may have in Python, and what reads their text.
LABEL_TYPES: dict[str, Any] = {"bool": "True".__eq__, "int": int, "float": float, "str": str}


@dataclass(frozen=True)
class Origin:
    """How the tree came about. Predicting needs none of it."""

    dataset: str
    rows: int
    method: str
    depth: int
    parameters: dict[str, Any]
    seed: int | None  # An estimator from an older pickle may not know it.
    status: str
    train_correct: int
    cgbench: str

    def __str__(self) -> str:
        depth = "any depth" if self.depth == ANY_DEPTH else f"depth {self.depth}"
        return (
            f"{self.method} at {depth} on {self.dataset}: {self.status}, "
            f"{self.train_correct:,} of {self.rows:,} training rows right"
        )


@dataclass(frozen=True)
class Model:
    """The `tree` indexes the recipe's features. `fills` has one for each feature that it uses.

    `columns_with_gaps` had missing values in training. Older files do not say which did.
    `cleanings` are those of the tree's columns, if they were checked on the training file.
    `label_type` is that of an estimator's classes. `predict` needs none of these, so they raise no
    format.
    """

    origin: Origin
    recipe: Recipe
    fills: list[float]
    tree: dict[str, list[Any]]
    columns_with_gaps: list[str] | None = None
    cleanings: dict[str, Cleaning] | None = None
    label_type: str | None = None

    @cached_property
    def routing(self) -> Tree:
        return Tree.from_dict(self.tree)

    @property
    def filled_tree(self) -> Tree:
        """With a side for the missing values at every test."""
        features = self.routing.used_features.tolist()
        return self.routing.with_fills(dict(zip(features, self.fills, strict=True)))

    @property
    def terms(self) -> list[Term]:
        """Those that the tree uses have their fills."""
        terms = terms_of(self.recipe.readings)
        for feature, fill in zip(self.routing.used_features, self.fills, strict=True):
            terms[feature] = replace(terms[feature], fill=fill)
        return terms

    @property
    def typed_labels(self) -> list[Any]:
        """Without a `label_type`, as the first type that spells them just as the file did."""
        for name, read in LABEL_TYPES.items():
            with suppress(ValueError):
                typed = [*map(read, self.recipe.labels)]
                is_exact = tuple(map(str, typed)) == self.recipe.labels
                if is_exact and self.label_type in (None, name):
                    return typed
        raise ValueError("the classes are not of their type")

    def named_tree(self) -> tuple[Tree, list[Term], list[str]]:
        """As it is drawn."""
        return self.routing, self.portable().drawn_terms, list(self.recipe.labels)

    def portable(self) -> Portable:
        recipe = self.recipe
        hints = {reading.column: reading.hint for reading in recipe.readings}
        terms, checked = with_unticked_fills(self.terms, recipe.readings), self.cleanings or {}
        used = {terms[feature].column for feature in self.routing.used_features}
        cleanings = {
            r.column: checked.get(r.column) or cleaning_of(r, recipe.missing, recipe.not_missing)
            for r in recipe.readings
            if r.column in used
        }
        is_weighted = self.origin.parameters.get(CLASS_WEIGHT) is not None
        with_missing, tree = self.columns_with_gaps, self.routing
        return Portable(tree, terms, recipe.labels, with_missing, hints, cleanings, is_weighted)

    @property
    def format(self) -> int:
        """The oldest that can hold this model."""
        return max(self.recipe.format, 1 if self.routing.has_only_thresholds else 2)

    def to_json(self) -> str:
        stored = asdict(self) | {"recipe": self.recipe.as_stored()}
        return json.dumps({"kind": KIND, "format": self.format, **stored}, ensure_ascii=False)


def save_model(model: Model, path: Path) -> None:
    write_atomically(path, f"{model.to_json()}\n".encode())


def load_model(path: Path) -> Model:
    try:
        stored = parse(read_file(path))
    except OSError as error:
        raise InputError(f"cannot read the model {path}: {error.strerror}. {REMAKE}") from error
    except ValueError as error:
        is_json = not isinstance(error, json.JSONDecodeError | UnicodeDecodeError)
        cause = error if is_json else "it is not JSON"
        raise InputError(f"{path} is damaged, or no model: {cause}. {REMAKE}") from error
    if not isinstance(stored, dict) or stored.get("kind") != KIND:
        raise InputError(f"{path} is not a cgbench model. {REMAKE}")
    version = stored.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{path} has the newer format {version}, and this cgbench reads up to {FORMAT}. "
            "Upgrade cgbench."
        )
    try:
        if version not in range(1, FORMAT + 1):
            raise ValueError("no format version")
        model: Model = build(Model, stored, "the model")
        _check(model, stored["recipe"])
    except (ValueError, OverflowError) as error:
        raise InputError(f"the model {path} is damaged ({error}). {REMAKE}") from error
    return model


def _check(model: Model, stored_recipe: dict[str, Any]) -> None:
    recipe, tree = model.recipe, model.routing
    # A default in place of a lost entry would misread the rows in silence.
    if json.loads(json.dumps(recipe.as_stored())) != stored_recipe:
        raise ValueError("the recipe is incomplete")
    tree.check(len(terms_of(recipe.readings)), len(model.typed_labels))
    if len(model.fills) != len(tree.used_features) or not all(map(math.isfinite, model.fills)):
        raise ValueError("the fills do not match the tree")
    with np.errstate(all="ignore"):
        chances = tree.class_probabilities()
    if not ((tree.weights >= 0).all() and (chances >= 0).all() and np.allclose(chances.sum(1), 1)):
        raise ValueError("impossible counts")
    names = [reading.column for reading in recipe.readings]
    if len(set(names)) < len(names) or any(
        reading.decimal not in (".", ",") or reading.categories == () for reading in recipe.readings
    ):
        raise ValueError("an impossible column")
    for column, cleaning in (model.cleanings or {}).items():
        is_known = all(doubt.cause in SENTENCES for doubt in cleaning.doubts or ())
        if not (
            is_known
            and column in names
            and cleaning.suits(recipe.readings[names.index(column)].terms[0])
        ):
            raise ValueError("an impossible cleaning")
    blocks = one_hot_blocks(recipe.readings)
    if not all(any(set(members) <= set(block) for block in blocks) for members in tree.sets):
        raise ValueError("a set whose categories are not one column's")
