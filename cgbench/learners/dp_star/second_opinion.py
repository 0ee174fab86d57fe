"""Notice where teaching hurts: where the class follows crisp cuts that the teachers blur."""

from dataclasses import replace

import numpy as np

from cgbench.learners.dp_star.points import Observed
from cgbench.learners.dp_star.teachers import folds_of
from cgbench.search.soft.data import SoftData
from cgbench.search.soft.objective import CLASSES, Objective
from cgbench.search.soft.routing import node_sums, route
from cgbench.search.soft.search import BROAD, BeamSettings, rough_tree
from cgbench.search.soft.sizes import count_leaves
from cgbench.search.threads import Team
from cgbench.trees import Branch

FIRST_EFFORT, FOLD_EFFORT, MOST_BEAM_ROWS = 3e8, 8e8, 2_000
CRISP = 0.45  # A direct tree that fits with this share of the loss to beat may have found a rule.
NOISELESS = 0.08  # Teachers with less loss than this bear out a tree that makes no error.
PARDON = 1.5  # errors that are forgiven a tree without training errors and with fewer leaves
HEAD_START = 0.25  # of the loss to beat. Trees that fall further behind are given up.


def teaching_hurts(
    taught: Branch | None,
    held_out: np.ndarray,
    real: Observed,
    data: SoftData,
    settings: BeamSettings,
    team: Team,
) -> bool:
    """Whether trees searched on the real rows alone, the `data`, do better on unseen ones.

    They must beat the taught tree even on its own training rows, unless the committee's `held_out`
    probabilities show that no tree that they teach will do so well on new ones. Cross-validation is
    spared where the direct tree's lead is no more than fitting the noise would give.
    """
    rows, objective = np.arange(len(data), dtype=np.int32), settings.objective
    settings = replace(settings, effort=min(settings.effort, FOLD_EFFORT), beam_rows=MOST_BEAM_ROWS)
    first_look = replace(settings, effort=min(settings.effort, FIRST_EFFORT), widest=BROAD)
    direct = rough_tree(data, first_look, team)
    trained, fitted = (_loss(tree, data, rows, rows, objective) for tree in (taught, direct))
    advised = _loss_of(held_out * real.factors, data.channels, objective)
    # Without noise in the labels, the taught tree's errors come on top of its teachers'.
    is_noiseless = fitted < 0.5 / real.n_rows and advised < NOISELESS
    to_beat = trained + advised if is_noiseless else max(trained, advised)
    n_leaves = count_leaves(direct)
    flattery = np.sqrt(max(fitted, 0) * n_leaves / real.n_rows) + 1 / real.n_rows
    is_plainer = is_noiseless and n_leaves < count_leaves(taught)
    looks_crisp = fitted < CRISP * to_beat and (fitted + 1 / real.n_rows < trained or is_plainer)
    if not (looks_crisp or fitted + flattery < trained):
        return False
    folds, loss = folds_of(real.points), -PARDON * is_plainer / real.n_rows
    for fold in range(folds.max() + 1):
        train, test = rows[folds != fold], rows[folds == fold]
        part, prices = data.sample(train, len(train), objective)
        tree = rough_tree(part, replace(settings, objective=prices), team)
        loss += _loss(tree, data, train, test, objective)
        if loss >= to_beat * min(np.mean(folds <= fold) + HEAD_START, 1):
            return False
    return not team.is_stopped


def _loss(
    tree: Branch | None, data: SoftData, train: np.ndarray, test: np.ndarray, objective: Objective
) -> float:
    """Of the rows `test`, if the leaves have the class shares of the rows `train`."""
    reached, is_leaf, _ = route(data, tree, train)
    sums = node_sums(data, train, reached, len(is_leaf))
    return _loss_of(sums[route(data, tree, test).reached, CLASSES:], data.channels[test], objective)


def _loss_of(chances: np.ndarray, channels: np.ndarray, objective: Objective) -> float:
    """What the rows earn less than they could. A row's `chances` need not total 1.

    Probabilities are judged by their squared error, so that a row can earn 1 with any objective.
    """
    weight, judge = chances.sum(axis=1), Objective(objective.accuracy, 1 - objective.accuracy)
    rewards = judge.rewards(np.column_stack([weight, np.ones(len(weight)), chances]))
    return float((channels[:, CLASSES:] * (1 - rewards)).sum())
