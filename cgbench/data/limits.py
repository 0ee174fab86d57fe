"""Limits on input. They lie well above real use and stop a wrong file before it fills memory."""

from pathlib import Path

from cgbench.errors import InputError

MAX_BYTES = 1024 * 2**20
MAX_CELLS = 100_000_000
MAX_FEATURES = 5_000
MAX_CATEGORIES = 5_000
MAX_CLASSES = 200
MIN_ROWS = 12
CHUNK_BYTES = 2**20


def check_bytes(size: int, what: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{what} is larger than the limit of {MAX_BYTES // 2**20:,} MB. Use a sample of it."
        )


def check_cells(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{rows:,} rows by {columns:,} columns is over the limit of {MAX_CELLS:,} cells. "
            "Use a sample of the rows, or fewer columns."
        )


def room_for_features(rows: int) -> int:
    """How many a one-hot matrix of so many rows may have."""
    return min(MAX_FEATURES, MAX_CELLS // rows)


def check_width(columns: int) -> None:
    """One of the columns is the target."""
    if columns > MAX_FEATURES + 1:
        raise InputError(
            f"the table is wider than the limit of {MAX_FEATURES:,} features. Use fewer columns."
        )


def read_file(path: Path) -> bytes:
    check_bytes(path.stat().st_size, str(path))
    return path.read_bytes()
