"""What is said of a leaf: its count, its probabilities, and why it has its class."""

from collections.abc import Sequence

import numpy as np

from cgbench.trees.phrases import amount, percent, quoted
from cgbench.trees.tree import NO_SPLIT, Tree

WORTH_NAMING = 0.05  # the probability of a runner-up among several classes
MOST_COSTS_NAMED, MOST_DECIMALS = 8, 6
ROUNDING = 1e-9  # relative


def leaf_remarks(
    tree: Tree, label: int, counts: np.ndarray, chances: np.ndarray | None, classes: Sequence[str]
) -> tuple[str, ...]:
    """For a leaf with these training rows. Without its `chances`, only the count."""
    counted = f"{amount(counts[label])} of {amount(counts.sum())} rows correct"
    if chances is None:
        return (counted,)
    names, named = [*map(quoted, classes)], _named(tree, label, chances)
    figures, reason = [percent(chances[at]) for at in named], ""
    costs = 1 - np.eye(len(names)) if tree.costs is None else tree.costs
    expected = chances @ costs
    is_cheapest = expected[label] <= expected.min() * (1 + ROUNDING)
    if label == tree.floor_label and not is_cheapest:
        reason = f"flagged to {_floor_phrase(tree, names)}"
    elif tree.costs is not None and len(names) > 1:
        if even := _break_even(costs, named[0]):
            figures[0], limit = _told_apart(chances[named[0]], even, "%")
            side = "at" if figures[0] == limit else "above" if chances[named[0]] > even else "below"
            reason = f"{side} the break-even of {limit}"
        else:
            other = next(at for at in np.argsort(expected, kind="stable") if at != label)
            own, its = _told_apart(expected[label], expected[other], "g")
            reason = f"expected cost {own}, against {its} for {names[other]}"
    elif label == tree.floor_label:
        reason = "the likeliest class"
    elif tree.floor_label is not None:
        reason = f"not needed to {_floor_phrase(tree, names)}"
    kind = "chance" if tree.counts is None else "weighted chance"
    first, *others = (f"of {names[at]}" for at in named)
    said = [f"{figures[0]} {kind} {first}", *map("{} {}".format, figures[1:], others)]
    if len(names) == 2:
        return counted, ", ".join(filter(None, [*said, reason]))
    return counted, ", ".join(said), *filter(None, [reason])


def worth_naming(of_node: np.ndarray, of_root: np.ndarray) -> list[int]:
    """Of two classes, the one that is rarer at the root. Of more, the node's two largest."""
    if len(of_node) == 2:
        return [int(of_root[1] <= of_root[0])]
    first, *others = np.argsort(-of_node, kind="stable")[:2].tolist()
    return [first, *(label for label in others if of_node[label] >= WORTH_NAMING)]


def goal_phrases(tree: Tree, classes: Sequence[str]) -> list[str]:
    """Its costs and its floor, if it has any."""
    names = [quoted(str(name)) for name in classes]
    phrases = []
    if tree.costs is not None:
        for true, row in enumerate(tree.costs):
            errors = np.delete(row, true)
            if row[true] == 0 and len(set(errors)) == 1:
                phrases.append(f"missing a {names[true]} row costs {amount(errors[0])}")
            else:
                each = (f"{amount(cost)} as {name}" for cost, name in zip(row, names, strict=True))
                phrases.append(f"a {names[true]} row costs {', '.join(each)}")
        if len(phrases) > MOST_COSTS_NAMED:
            phrases = [f"errors cost up to {amount(tree.costs.max())}"]
    if tree.floor_label is not None:
        phrases.append(f"the tree must {_floor_phrase(tree, names)}")
    return phrases


def all_flagged_warning(tree: Tree, classes: Sequence[str]) -> str | None:
    """If its floor leaves the tree nothing to tell apart."""
    label, predicted = tree.floor_label, set(tree.label[tree.feature == NO_SPLIT])
    if label is None or predicted != {label} or len(classes) < 2:
        return None
    return (
        f"this tree meets min_recall only by flagging every row as {quoted(str(classes[label]))}. "
        "Lower the floor, allow a larger tree, or add columns that tell the classes apart."
    )


def _named(tree: Tree, label: int, chances: np.ndarray) -> list[int]:
    """The classes whose probabilities explain the leaf."""
    usual = worth_naming(chances, tree.row_counts()[0])
    floored = [] if tree.floor_label is None else [tree.floor_label]
    if len(chances) != 2:
        return list(dict.fromkeys([*usual, *[label] * tree.has_decisions, *floored]))
    if floored or tree.costs is None or len(set(stakes := _stakes(tree.costs))) == 1:
        return floored or usual
    return [int(stakes.argmax())]


def _stakes(costs: np.ndarray) -> np.ndarray:
    """Of two classes: what the wrong answer costs more than the right one."""
    return costs[[0, 1], [1, 0]] - costs.diagonal()


def _break_even(costs: np.ndarray, label: int) -> float | None:
    """The probability of one of two classes from which on it is the cheaper answer."""
    if len(costs) != 2 or (stakes := _stakes(costs)).min() <= 0:
        return None
    return float(stakes[1 - label] / stakes.sum())


def _told_apart(first: float, second: float, style: str) -> tuple[str, str]:
    """With the fewest digits that show a difference, if more than rounding makes one."""

    def spelt(number: float, more: int) -> str:
        if style == "g":
            return amount(float(f"{number:.{2 + more}g}"))
        return f"{number:.{more}%}" if more else percent(number)

    for more in range(MOST_DECIMALS if abs(first - second) > ROUNDING * second else 0):
        own, other = spelt(first, more), spelt(second, more)
        if own != other:
            return own, other
    return spelt(second, 0), spelt(second, 0)


def _floor_phrase(tree: Tree, names: Sequence[str]) -> str:
    assert tree.floor is not None
    return f"find {amount(100 * tree.floor.max())}% of {names[int(tree.floor.argmax())]}"
