"""Reproduce *Column generation based math-heuristic for classification trees* (Firat et al.)."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cgbench.api import run
    from cgbench.estimators import CGTreeClassifier, DPStarTreeClassifier, DPTreeClassifier
    from cgbench.estimators.loaded import load_model
    from cgbench.report.frames import load_runs

__version__ = "0.4.0"
__all__ = [
    "CGTreeClassifier",
    "DPStarTreeClassifier",
    "DPTreeClassifier",
    "__version__",
    "load_model",
    "load_runs",
    "run",
]
_FUNCTIONS = {
    "load_model": "cgbench.estimators.loaded",
    "load_runs": "cgbench.report.frames",
    "run": "cgbench.api",
}


def __getattr__(name: str) -> Any:
    # These import pandas, scikit-learn or numba, which `cgbench --help` must not wait for.
    if name in __all__:
        return getattr(importlib.import_module(_FUNCTIONS.get(name, "cgbench.estimators")), name)
    raise AttributeError(f"module 'cgbench' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
