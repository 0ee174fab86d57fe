"""Which trees a foreign learner's proof covers: all of its depth, or fewer by these terms."""

import math
from collections.abc import Mapping
from typing import Any

from cgbench.learners.parameters import check_number, check_rows

ONLY = "only"  # words for trees that cgbench cannot tell from others


def checked_coverage(terms: Mapping[str, Any]) -> dict[str, Any]:
    """As plain data, without the limits that rule nothing out. Raises `ValueError`."""
    checked: dict[str, Any] = {}
    for name, value in terms.items():
        if name == ONLY and isinstance(value, str) and value.strip():
            checked[name] = " ".join(value.split())
        elif name == "max_leaves":
            if value is not None:
                checked[name] = check_number(name, value, 1, math.inf, whole=True)
        elif name == "min_samples_leaf":
            if (rows := check_rows(name, value)) != 1:
                checked[name] = rows
        elif name == "leaf_penalty":
            if penalty := check_number(name, value, 0, math.inf, whole=False):
                checked[name] = penalty
        else:
            raise ValueError(
                "proves_over_ takes max_leaves, min_samples_leaf, leaf_penalty, or words under "
                f"{ONLY!r}, not {name!r} = {value!r}"
            )
    return checked
