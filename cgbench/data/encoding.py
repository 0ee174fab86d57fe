"""Turn a file of a catalogue's set into the table that its entry describes."""

import io
import lzma
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from cgbench.data.arff_file import read_arff
from cgbench.data.catalogue import Entry, Layout
from cgbench.data.dataset import Dataset, fingerprint
from cgbench.data.limits import check_bytes
from cgbench.errors import InputError
from cgbench.trees.coded import Coded

MISSING = "?"
MISSING_IN_MIXED = ("", "NA", MISSING)  # in the files of `mixed`


def encode(entry: Entry, layout: Layout, content: bytes) -> tuple[np.ndarray, np.ndarray]:
    """The unrounded features and the class ranks in a file, or in the zip archive that holds it."""
    with _explaining_faults(content):
        cells = _cells(layout, _unpack(layout.file, content))
        others = cells.columns[[layout.target, *layout.drop]]
        return _encode_cells(entry, cells.drop(columns=others), cells[others[0]])


def encode_by_names(entry: Entry, content: bytes) -> tuple[Entry, np.ndarray, np.ndarray]:
    """For a set of `mixed`: its entry with the file's categories, the features and the ranks."""
    with _explaining_faults(content):
        cells = _cells(entry.openml or Layout(""), content, has_header=True)
        if absent := [name for name in (*entry.columns, entry.target) if name not in cells]:
            raise InputError(f"a table without the column {absent[0]!r}")
        cells = cells.mask(cells.isin(MISSING_IN_MIXED) | cells.isna(), MISSING)
        cells = cells[cells[entry.target] != MISSING]
        categories = {
            name: {value: value for value in sorted(set(cells[name]) - {MISSING})}
            for name in entry.text
        }
        entry = replace(entry, categories=categories)
        # Before the matrix is made, which a wrong file could make far too large.
        if (found := len(entry.feature_names)) != entry.n_features:
            raise InputError(f"a table of {found} features, not {entry.n_features}")
        return entry, *_encode_cells(entry, cells[list(entry.columns)], cells[entry.target])


def _encode_cells(
    entry: Entry, cells: pd.DataFrame, labels: pd.Series
) -> tuple[np.ndarray, np.ndarray]:
    if cells.shape != (entry.rows, len(entry.columns)):
        raise InputError(
            f"{len(cells)} rows of {cells.shape[1]} columns, "
            f"not {entry.rows} of {len(entry.columns)}"
        )
    ranks = {label: rank for rank, label in enumerate(entry.classes)}
    return _features(entry, cells), np.array([ranks[label] for label in labels], np.int32)


@contextmanager
def _explaining_faults(content: bytes) -> Iterator[None]:
    if content.lstrip()[:14].lower().startswith((b"<!doctype html", b"<html")):
        raise InputError("an HTML page in place of the data")
    try:
        yield
    except KeyError as error:
        raise InputError(f"the unexpected value {error}") from error
    except (
        ValueError,
        IndexError,
        EOFError,
        lzma.LZMAError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"not a readable table ({str(error).strip()})") from error


def checked_dataset(entry: Entry, features: np.ndarray, labels: np.ndarray) -> Dataset:
    """The data set, provided that the table meets its fingerprint. The paper's are rounded."""
    found = fingerprint(features, labels)
    if entry.sha256 not in (None, found):
        raise InputError("a table that misses the fingerprint (other values, or another row order)")
    features = round_as_printed(features) if entry.is_papers else features + 0.0
    kinds = tuple(reading.kind for reading in entry.recipe.readings)
    is_coded = entry.categories and not entry.indicators
    return Dataset(
        name=entry.name,
        group=entry.size,
        fingerprint=found,
        rows=Coded.of_one_hot(features, kinds) if is_coded else Coded.of_numbers(features),
        labels=labels,
        feature_names=entry.feature_names,
        class_names=tuple(entry.classes.values()),
        recipe=entry.recipe,
    )


def round_as_printed(features: np.ndarray) -> np.ndarray:
    """Round as `'%.3f'` does. `numpy.round` differs from that in 8,194 values of magic4."""
    distinct, position = np.unique(features, return_inverse=True)
    rounded = np.array([float(f"{value:.3f}") for value in distinct.tolist()])
    return rounded[position].reshape(features.shape) + 0.0


def _unpack(file: str, content: bytes) -> bytes:
    if content.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [name for name in archive.namelist() if PurePosixPath(name).name == file]
            if not members:
                raise InputError(f"an archive without {file}")
            check_bytes(size := archive.getinfo(members[0]).file_size, f"{file}, unpacked,")
            with archive.open(members[0]) as member:
                content = member.read(size)  # `read()` would unpack past a false size.
    if file.endswith(".xz"):
        return lzma.decompress(content)
    if file.endswith(".Z"):
        from unlzw3 import unlzw

        return bytes(unlzw(content))
    return content


def _cells(layout: Layout, content: bytes, has_header: bool = False) -> pd.DataFrame:
    if content.startswith(b"PAR1"):  # OpenML's, in place of its ARFF file
        from cgbench.data.user.formats.parquet import parquet_cells

        return pd.DataFrame(parquet_cells(content))
    lines = io.StringIO(content.decode("utf-8-sig", errors="replace"), newline=None)
    if layout.file.endswith(".arff"):
        table = read_arff(lines)
        return pd.DataFrame((row for _, row in table.rows), columns=table.names, dtype=object)
    return pd.read_csv(
        lines,
        sep=r"\s+" if layout.separator == " " else layout.separator,
        header=0 if has_header else None,
        skiprows=layout.skip_rows,
        dtype=object,
        na_filter=False,
    )


def _features(entry: Entry, cells: pd.DataFrame) -> np.ndarray:
    encoded: list[np.ndarray] = []
    for name, column in zip(entry.columns, cells.to_numpy(dtype=object).T, strict=True):
        if entry.indicators:
            encoded.extend(column == value for value in entry.indicators)
        elif name in entry.codes:
            encoded.append(np.array([entry.codes[name][word] for word in column]))
        elif name in entry.categories:
            encoded.extend(_one_hot(column, entry.categories[name]))
        elif not entry.is_papers:
            encoded.append(np.where(column == MISSING, np.nan, column))
        elif entry.missing_as_zero:
            encoded.append(np.where(column == MISSING, 0, column))
        else:
            encoded.append(column)
    return np.column_stack([column.astype(np.float64, copy=False) for column in encoded])


def _one_hot(column: np.ndarray, categories: Collection[str]) -> list[np.ndarray]:
    """A 0/1 feature for each category. All of them are NaN where the value is missing."""
    if unexpected := set(column) - {*categories, MISSING}:
        raise InputError(f"the unexpected value {min(unexpected)!r}")
    positions = pd.Index(list(categories)).get_indexer(column)
    return [np.where(positions < 0, np.nan, positions == at) for at in range(len(categories))]
