"""What a foreign class is given: the depth, the seed, the time limit, one thread, its rows."""

import inspect
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from cgbench.errors import InputError, unknown


@dataclass(frozen=True)
class RunArgument:
    """The depth, the seed or the time limit, with its usual names, the preferred one first.

    The parameter `key` holds the name under which a class gets it, unless that is among the
    `standard` ones. These belong to cgbench alone; a user may set the `other` ones instead.
    """

    what: str
    key: str
    standard: tuple[str, ...]
    other: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return self.standard + self.other


DEPTH = RunArgument(
    "depth",
    "depth_parameter",
    ("max_depth", "depth"),
    ("depth_budget", "depth_limit", "max_tree_depth", "tree_depth", "maximum_depth", "maxdepth"),
)
SEED = RunArgument("seed", "seed_parameter", ("random_state", "seed"), ("random_seed", "rng_seed"))
TIME_LIMIT = RunArgument(
    "time limit",
    "time_limit_parameter",
    (),
    ("time_limit", "timelimit", "max_time", "time_budget", "timeout", "max_runtime_secs"),
)
TERMS = (DEPTH, SEED, TIME_LIMIT)
THREAD_NAMES = ("n_jobs", "thread_count", "n_threads", "num_threads", "nthread", "worker_limit")
NO_FILES = "allow_writing_files"  # Else CatBoost's workers all log into the working folder.
INPUT = "input"
FILLED, GAPS, FRAME = INPUTS = ("filled", "gaps", "frame")


def parameter_names(classifier: type) -> list[str]:
    """What `--set` may set."""
    reserved = [name for term in TERMS for name in term.standard]
    own = [name for name in _defaults(classifier) if name not in reserved]
    return own + _our_keys(classifier)


def input_key(classifier: type) -> str:
    """The parameter that chooses among the `INPUTS`. A class's own `input` stays its own."""
    return f"cgbench_{INPUT}" if INPUT in _defaults(classifier) else INPUT


def input_of(classifier: type, parameters: Mapping[str, Any]) -> str:
    return parameters.get(input_key(classifier), FILLED)


def with_names(classifier: type, values: Mapping[str, Any]) -> dict[str, Any]:
    """`values`, checked, and with the names found, so that these are part of a run's key."""
    parameters, key = dict(values), input_key(classifier)
    if (form := input_of(classifier, values)) not in INPUTS:
        raise unknown(key, str(form), INPUTS)
    if form == FILLED:  # Runs from before there was a choice keep their keys.
        parameters.pop(key, None)
    for term in TERMS:
        if values.get(term.key) is not None:
            _check_name(classifier, term, values)
        name = name_of(term, classifier, values)
        if name and name not in term.standard:
            parameters[term.key] = name
    return parameters


def name_of(term: RunArgument, classifier: type, parameters: Mapping[str, Any]) -> str | None:
    """The one argument that gets this term: a class may refuse two that mean the same."""
    if term.key in parameters:
        return parameters[term.key]
    if any(name in parameters for name in term.names):
        return None
    taken = _defaults(classifier)
    return next((name for name in term.names if name in taken), None)


def constructor_arguments(
    classifier: type, parameters: Mapping[str, Any], depth: int, seed: int, time_limit: float
) -> dict[str, Any]:
    defaults, keys = _defaults(classifier), _our_keys(classifier)
    arguments = {name: value for name, value in parameters.items() if name not in keys}
    limit = _seconds(classifier, name_of(TIME_LIMIT, classifier, parameters), time_limit)
    for term, value in ((DEPTH, depth), (SEED, seed), (TIME_LIMIT, limit)):
        if name := name_of(term, classifier, parameters):
            outer, _, inner = name.partition(".")
            others = arguments.get(outer, defaults.get(outer)) if inner else None
            arguments[outer] = {**(others or {}), inner: value} if inner else value
    # scikit-learn heeds the worker's environment, and some of its classes warn of `n_jobs`.
    if not classifier.__module__.startswith("sklearn.") and not set(THREAD_NAMES) & set(arguments):
        arguments |= dict.fromkeys([name for name in THREAD_NAMES if name in defaults][:1], 1)
    if NO_FILES in defaults:
        arguments.setdefault(NO_FILES, False)
    return arguments


def _our_keys(classifier: type) -> list[str]:
    """The parameters that are for cgbench, and not passed on."""
    return [*(term.key for term in TERMS), input_key(classifier)]


def _seconds(classifier: type, name: str | None, time_limit: float) -> float:
    """As an `int` wherever that is wanted or makes no difference: GOSDT takes nothing else."""
    declared = inspect.signature(classifier).parameters.get(name or "")
    annotation = str(declared.annotation) if declared else ""
    wants_int = "int" in annotation and "float" not in annotation
    return math.ceil(time_limit) if wants_int or time_limit % 1 == 0 else time_limit


def _check_name(classifier: type, term: RunArgument, values: Mapping[str, Any]) -> None:
    """A name is an argument's, or `argument.key` for a key of an argument that is a dict."""
    name, defaults = values[term.key], _defaults(classifier)
    if not isinstance(name, str):
        raise InputError(f"{term.key} must be the name of an argument, or none, not {name!r}.")
    outer, _, inner = name.partition(".")
    if outer not in defaults and not _takes_any_keyword(classifier):
        raise unknown(f"argument of {classifier.__name__}", outer, defaults)
    if inner and not isinstance(values.get(outer, defaults.get(outer)) or {}, Mapping):
        raise InputError(f"{term.key} is {name}, but {outer} is not a dict. Name an argument.")
    if name in values:
        raise InputError(f"{name} gets the {term.what}, so it cannot be set too. Drop one of them.")


def _takes_any_keyword(classifier: type) -> bool:
    return any(p.kind is p.VAR_KEYWORD for p in inspect.signature(classifier).parameters.values())


def _defaults(classifier: type) -> dict[str, Any]:
    """The constructor's arguments, each with its default or `None`."""
    declared = {
        p.name: None if p.default is p.empty else p.default
        for p in inspect.signature(classifier).parameters.values()
        if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    }
    if _takes_any_keyword(classifier) and hasattr(classifier, "get_params"):
        # Wrappers such as XGBoost's take most of their parameters as **kwargs.
        with suppress(TypeError):
            return declared | classifier().get_params(deep=False)
    return declared
