"""Find a foreign class, and tell one version of it from another."""

import hashlib
import inspect
import pkgutil
import sys
import sysconfig
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from cgbench.errors import InputError
from cgbench.files import shipped

GIVEN: dict[str, type] = {}  # the classes that `cgbench.run` was handed, by their methods' names


def load_class(name: str) -> type:
    """Import the class, also from a module in the working folder."""
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.insert(_place_of_working_folder(), here)
    try:
        with redirect_stdout(sys.stderr):
            found = GIVEN.get(name) or pkgutil.resolve_name(name)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"cannot load the method {name!r} ({type(error).__name__}: {error}). "
            "Give package.module:Class, installed or in the working folder."
        ) from error
    if not (isinstance(found, type) and hasattr(found, "fit") and hasattr(found, "predict")):
        raise InputError(f"{name!r} is not a classifier: give a class with fit and predict.")
    return found


def _place_of_working_folder() -> int:
    """After the installed packages, so that a stray file hides none of them.

    An editable install adds the whole checkout after those. A learner that was left there must not
    run in place of its namesake in the working folder.
    """
    checkout, installed = str(shipped("")), sysconfig.get_path("purelib")
    if checkout in sys.path and installed in sys.path[: sys.path.index(checkout)]:
        return sys.path.index(checkout)
    return len(sys.path)


def class_version(classifier: Any) -> str:
    """The package's version and a hash of the class's file, so that an edit makes new runs.

    A function or a module will do as well.
    """
    module = classifier.__name__ if inspect.ismodule(classifier) else classifier.__module__
    package = sys.modules.get(module.partition(".")[0])
    try:
        source = Path(inspect.getfile(classifier)).read_bytes()
    except (TypeError, OSError):
        source = b""
    return f"{getattr(package, '__version__', '')}+{hashlib.sha256(source).hexdigest()[:8]}"
