"""Anyone's scikit-learn classifier as a method: `package.module:Class`."""

import hashlib
import inspect
import pkgutil
import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from sklearn.tree import DecisionTreeClassifier

from cgbench.errors import InputError
from cgbench.learners.problem import Fit, Problem
from cgbench.trees import Tree

DEPTH_NAMES = ("max_depth", "depth")
SEED_NAMES = ("random_state", "seed")


def load_class(name: str) -> type:
    """Import the class, also from a module in the working folder."""
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    try:
        with redirect_stdout(sys.stderr):
            found = pkgutil.resolve_name(name)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"cannot load the method {name!r} ({type(error).__name__}: {error}). "
            "Give package.module:Class, installed or in the working folder."
        ) from error
    if not (isinstance(found, type) and hasattr(found, "fit") and hasattr(found, "predict")):
        raise InputError(f"{name!r} is not a classifier: give a class with fit and predict.")
    return found


def parameter_names(classifier: type) -> list[str]:
    """What `--set` may set: the constructor's arguments, but for depth and seed."""
    return [name for name in _arguments(classifier) if name not in DEPTH_NAMES + SEED_NAMES]


def class_version(classifier: type) -> str:
    """The package's version and a hash of the class's file, so that an edit makes new runs."""
    package = sys.modules[classifier.__module__.partition(".")[0]]
    try:
        source = Path(inspect.getfile(classifier)).read_bytes()
    except (TypeError, OSError):
        source = b""
    return f"{getattr(package, '__version__', '')}+{hashlib.sha256(source).hexdigest()[:8]}"


def fit_foreign(classifier: type, problem: Problem, parameters: Mapping[str, Any]) -> Fit:
    """Fit with `parameters`, and with the depth and the seed if the class takes them."""
    passed = dict.fromkeys(DEPTH_NAMES, problem.depth) | dict.fromkeys(SEED_NAMES, problem.seed)
    arguments = {name: passed[name] for name in _arguments(classifier) if name in passed}
    model = classifier(**arguments, **parameters)
    # A copy, so that a learner which changes its input is still scored on the true rows.
    model.fit(problem.features.copy(), problem.labels.copy())
    if classifier is DecisionTreeClassifier:
        model = Tree.from_sklearn(model, problem.n_classes)
    return Fit(model, "done")


def _arguments(classifier: type) -> list[str]:
    declared = inspect.signature(classifier).parameters.values()
    names = [p.name for p in declared if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    if any(p.kind is p.VAR_KEYWORD for p in declared) and hasattr(classifier, "get_params"):
        # Wrappers such as XGBoost's take most of their parameters as **kwargs.
        try:
            return list({**dict.fromkeys(names), **classifier().get_params(deep=False)})
        except TypeError:
            return names
    return names
