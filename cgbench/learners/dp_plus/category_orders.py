"""Orders of a column's many categories, whose prefixes are the sets that are worth trying."""

from collections.abc import Iterator

import numpy as np

from cgbench.learners.problem import Problem

MOST_CLASS_ORDERS = 3
NEVER_RARE = 20  # rows
FEWEST_ROWS = 2


def orders_by_shares(codes: np.ndarray, problem: Problem) -> Iterator[np.ndarray]:
    """Each gives a rank for every code. Rare categories share theirs, so no test parts them.

    For two classes and a last split, the best set is a prefix of the order by class share
    (Breiman et al. 1984). More classes get the shares' principal direction (Coppersmith et al.
    1999), and the shares of the classes that vary most.
    """
    n_rows = np.bincount(codes)
    weights = _class_weights(codes, problem)
    doubt = _rows_to_trust(n_rows, weights)
    is_rare = n_rows < doubt
    _, pool = np.unique(np.where(is_rare, -1, np.arange(len(n_rows))), return_inverse=True)
    n_rows, weights = np.bincount(pool, n_rows), _class_weights(pool[codes], problem)
    leads = _leads(weights) * (n_rows / (n_rows + doubt))[:, None]
    spread = leads.T @ (leads * weights.sum(axis=1, keepdims=True) / problem.total_weight)
    varying = np.argsort(-spread.diagonal(), kind="stable")
    if weights.shape[1] <= 2:
        scores = [leads[:, 0]]
    else:
        principal = np.linalg.eigh(spread)[1][:, -1]
        principal *= np.sign(principal[np.abs(principal).argmax()])
        scores = [leads @ principal, *leads.T[varying[:MOST_CLASS_ORDERS]]]
    for score in scores:
        yield np.unique(score.round(12), return_inverse=True)[1][pool]


def _class_weights(codes: np.ndarray, problem: Problem) -> np.ndarray:
    """[code, class], for the classes that occur."""
    classes, labels = np.unique(problem.labels, return_inverse=True)
    shape = codes.max() + 1, len(classes)
    return np.bincount(codes * shape[1] + labels, problem.weights, np.prod(shape)).reshape(shape)


def _leads(weights: np.ndarray) -> np.ndarray:
    """Each category's class shares, less those of all rows."""
    return weights / weights.sum(axis=1, keepdims=True) - weights.sum(axis=0) / weights.sum()


def _rows_to_trust(n_rows: np.ndarray, weights: np.ndarray) -> float:
    """From how many rows on a category's own shares say more of it than those of all rows.

    That is the variance within the categories over the variance between them, as a one-way
    analysis of variance estimates them. It is small where the category decides the class.
    """
    total, n_categories = n_rows.sum(), len(n_rows)
    if n_categories in (1, total):
        return NEVER_RARE
    shares = weights / weights.sum(axis=1, keepdims=True)
    within = n_rows @ (1 - (shares**2).sum(axis=1)) / (total - n_categories)
    between = n_rows @ ((shares - n_rows @ shares / total) ** 2).sum(axis=1) / (n_categories - 1)
    if between <= within:
        return NEVER_RARE
    usual_rows = (total - n_rows @ n_rows / total) / (n_categories - 1)
    return float(np.clip(usual_rows * within / (between - within), FEWEST_ROWS, NEVER_RARE))
