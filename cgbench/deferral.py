"""Put off imports that scikit-learn makes at once, in the processes that cgbench starts.

Whatever does use such a module gets the real one.
"""

import importlib
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from types import ModuleType
from typing import Any

# scikit-learn imports these, which takes half of its time. Our methods never use them.
UNUSED = {
    "numpy.f2py": (),
    "numpy.testing": (),
    "pandas": (),
    "scipy.integrate": ("trapezoid",),
    "scipy.interpolate": ("BSpline",),
    "scipy.linalg.interpolative": ("interp_decomp",),
    "scipy.stats": ("chi2", "gmean", "rankdata", "spearmanr"),
}


@dataclass(frozen=True)
class _Member:
    """Stands in for a function or an object of a module."""

    _fetch: Callable[[], Any]

    def __call__(self, *values: Any, **named: Any) -> Any:
        return self._fetch()(*values, **named)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._fetch(), name)


class _StandIn(ModuleType):
    """Imports the real module when one of its attributes is used."""

    def __init__(self, name: str, members: Sequence[str]) -> None:
        super().__init__(name)
        self._members = members
        self.__path__ = []  # `from ... import` asks for this, which must not import the module.

    def __getattr__(self, name: str) -> Any:
        def fetch() -> Any:
            self._withdraw()
            return getattr(importlib.import_module(self.__name__), name)

        return _Member(fetch) if name in self._members else fetch()

    def _withdraw(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        parent, _, child = self.__name__.rpartition(".")
        if parent and vars(sys.modules[parent]).get(child) is self:
            delattr(sys.modules[parent], child)


@contextmanager
def deferred(modules: Mapping[str, Sequence[str]]) -> Iterator[None]:
    """Inside, importing one of these gives a stand-in, and importing a submodule of it fails.

    Each comes with the names that are imported from it. Any other name imports the module.
    Only for a process with one thread.
    """
    stand_ins = [_StandIn(*each) for each in modules.items() if each[0] not in sys.modules]
    for stand_in in stand_ins:
        sys.modules[stand_in.__name__] = stand_in
        parent, _, child = stand_in.__name__.rpartition(".")
        if parent:
            setattr(importlib.import_module(parent), child, stand_in)
    try:
        yield
    finally:
        for stand_in in stand_ins:
            stand_in._withdraw()
