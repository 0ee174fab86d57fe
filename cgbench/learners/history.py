"""How a fit's best score and its bound moved over time."""

from collections.abc import Mapping, Sequence
from typing import Any

Step = tuple[float, float, float]  # seconds, the best score so far, and the bound


def history_of(history: Sequence[Step], details: Mapping[str, Any]) -> list[Step]:
    """Of a fit or its record. Column generation has its own in `course`, with the bound first."""
    steps = history or [(at, score, bound) for at, bound, score in details.get("course", ())]
    return [(float(at), float(score), float(bound)) for at, score, bound in steps]
