"""Where cgbench's own files are, and how any file is written."""

import os
import uuid
from pathlib import Path

from platformdirs import user_cache_path


def shipped(relative: str) -> Path:
    """A file that comes with cgbench: inside an installed wheel, else at the checkout's root."""
    package = Path(__file__).resolve().parent
    in_wheel = package / "_shipped"
    return (in_wheel if in_wheel.is_dir() else package.parent) / relative


def typed_path(name: str) -> Path:
    """A data file's path. `~/` is the home folder, whereas `~old.csv` is a file's name."""
    return Path(name).expanduser() if name.startswith("~/") else Path(name)


def cache_folder() -> Path:
    """The data cache: `CGBENCH_CACHE`, or the user's cache folder."""
    named = os.environ.get("CGBENCH_CACHE")
    # `Path.expanduser` would raise for `~cache`, if there is no such user.
    return Path(os.path.expanduser(named)) if named else user_cache_path("cgbench")  # noqa: PTH111


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that readers, and a crash, see either all of it or none."""
    if path.is_char_device() or path.is_fifo():  # /dev/null must not be replaced.
        path.write_bytes(content)
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)
