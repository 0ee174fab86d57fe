"""Reproduce *Column generation based math-heuristic for classification trees* (Firat et al.)."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cgbench.estimators import CGTreeClassifier, DPStarTreeClassifier, DPTreeClassifier

__version__ = "0.3.0"
__all__ = ["CGTreeClassifier", "DPStarTreeClassifier", "DPTreeClassifier", "__version__"]


def __getattr__(name: str) -> Any:
    # The estimators import scikit-learn and numba, which `cgbench --help` must not wait for.
    if name in __all__:
        from cgbench import estimators

        return getattr(estimators, name)
    raise AttributeError(f"module 'cgbench' has no attribute {name!r}")
