"""Get a class from a Python session to the workers, which do not share that session."""

import functools
import io
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

from cgbench.errors import InputError
from cgbench.experiment.foreign.definitions import definition_digest, is_importable
from cgbench.experiment.foreign.loading import GIVEN, class_version, load_class

CACHED: Any = type(functools.cache(print))


@dataclass(frozen=True)
class Parcel:
    """The session's `import_path`, and the class itself if no import would find it."""

    import_path: tuple[str, ...]
    version: str
    pickled: bytes | None = None


class _Pickler(cloudpickle.Pickler):
    """cloudpickle sends only the name of a function under `functools.cache`."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CACHED) and not is_importable(value):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**parameters)(function)


def method_name(classifier: type) -> str:
    """As `--method` would have it: under the topmost package that offers the class."""
    module, name = classifier.__module__, classifier.__qualname__
    if not is_importable(classifier):
        return f"{module}:{classifier.__name__}"
    parts = module.split(".")
    for package in (".".join(parts[:length]) for length in range(1, len(parts))):
        if getattr(sys.modules.get(package), name, None) is classifier:
            return f"{package}:{name}"
    return f"{module}:{name}"


@contextmanager
def known_by_name(classes: Iterable[type]) -> Iterator[None]:
    """Within this, each class is found under its `method_name`."""
    named: dict[str, type] = {}
    for classifier in classes:
        if named.setdefault(name := method_name(classifier), classifier) is not classifier:
            raise InputError(f"two of the classes are called {name}. Give each a name of its own.")
    GIVEN.update(named)
    try:
        yield
    finally:
        for name in named:
            GIVEN.pop(name, None)


def pack(name: str) -> Parcel:
    """A class without a file gets a version from its definition, so that an edit makes new runs."""
    classifier, path = load_class(name), tuple(str(Path(at).absolute()) for at in sys.path)
    if is_importable(classifier):
        return Parcel(path, class_version(classifier))
    try:
        _Pickler(pickled := io.BytesIO()).dump(classifier)
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to a worker process ({type(error).__name__}: {error}). "
            "Make the object that cannot be pickled inside fit, or put the class in a file."
        ) from error
    return Parcel(path, f"+{definition_digest(classifier)[:8]}", pickled.getvalue())


def unpack(name: str, parcel: Parcel) -> None:
    """In a worker: make `load_class` find the class."""
    sys.path[:] = dict.fromkeys([*parcel.import_path, *sys.path])
    if parcel.pickled:
        GIVEN[name] = pickle.loads(parcel.pickled)
