"""The folders that keep compiled code: finding one, writing to it, and clearing it out.

A file is named `<function and machine>.<digest>.nbc`, and its contents never change.
"""

import functools
import os
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numba
from platformdirs import user_cache_path

KEPT_VERSIONS = 3  # of a function, so that going back and forth between sources compiles nothing
KEPT_SECONDS = 30 * 24 * 3600  # since a file was last used
LOCK = "lock"


def read(source: Path, name: str) -> bytes | None:
    """A read-only install may have been compiled by its owner, so that folder is tried too."""
    for folder in _candidates(source):
        with suppress(OSError):
            content = (folder / name).read_bytes()
            with suppress(OSError):
                os.utime(folder / name)
            return content
        if _is_writable(folder):
            break
    return None


def write(source: Path, name: str, content: bytes) -> None:
    """Others see the whole file or none. If it cannot be written, the next process compiles."""
    if (folder := writable_folder(source)) is None:
        return
    draft = folder / f"{uuid.uuid4().hex}.tmp"
    with suppress(OSError):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(content)
            draft.replace(folder / name)
        finally:
            draft.unlink(missing_ok=True)
        _clear_out(folder, name)


def writable_folder(source: Path) -> Path | None:
    """For the code of the modules in the folder `source`."""
    return next(filter(_is_writable, _candidates(source)), None)


def _candidates(source: Path) -> Iterator[Path]:
    if chosen := numba.config.CACHE_DIR:  # NUMBA_CACHE_DIR
        yield Path(chosen).absolute() / "cgbench"
    yield source / "__pycache__" / "compiled"
    with suppress(RuntimeError):  # The user has no home.
        yield user_cache_path("numba") / "cgbench"


@functools.cache
def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _clear_out(folder: Path, newest: str) -> None:
    last_used = {}
    for path in folder.iterdir():
        with suppress(OSError):  # Another process may be clearing too.
            last_used[path] = path.stat().st_mtime
    function = newest.rsplit(".", 2)[0]
    others = [p for p in last_used if p.name.rsplit(".", 2)[0] == function and p.name != newest]
    surplus = sorted(others, key=last_used.__getitem__, reverse=True)[KEPT_VERSIONS - 1 :]
    unused = [path for path, used in last_used.items() if used < time.time() - KEPT_SECONDS]
    for path in {*surplus, *unused} - {folder / LOCK}:
        with suppress(OSError):
            path.unlink()
