"""The data cache. Its format's version is in the folder's name."""

import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from cgbench.errors import InputError
from cgbench.files import cache_folder, write_atomically

FORMAT = 1


def cache_file(name: str) -> Path:
    return cache_folder() / f"v{FORMAT}" / f"{name}.npz"


def write_table(name: str, features: np.ndarray, labels: np.ndarray) -> None:
    """One of the paper's sets: encoded, not yet rounded."""
    _write(name, features=features, labels=labels)


def read_table(name: str) -> tuple[np.ndarray, np.ndarray]:
    features, labels = _read(name, "features", "labels")
    return features, labels


def write_download(name: str, facts: dict[str, Any], content: bytes) -> None:
    """A file as it was served, with what its server said of it."""
    _write(name, facts=np.array(json.dumps(facts)), content=np.frombuffer(content, np.uint8))


def read_download(name: str) -> tuple[dict[str, Any], bytes]:
    facts, content = _read(name, "facts", "content")
    return json.loads(str(facts)), content.tobytes()


def _write(name: str, **arrays: Any) -> None:
    packed = io.BytesIO()
    np.savez_compressed(packed, **arrays)
    write_atomically(cache_file(name), packed.getvalue())


def _read(name: str, *keys: str) -> list[np.ndarray]:
    try:
        with np.load(io.BytesIO(cache_file(name).read_bytes())) as stored:
            return [stored[key] for key in keys]
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError("a damaged file") from error
