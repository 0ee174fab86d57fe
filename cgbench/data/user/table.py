"""A file's named columns, whatever its format, before it is decided what they mean."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cgbench.data.user.names import by_place, find_column

TEXT = pd.StringDtype("pyarrow")
LARGEST = float(np.finfo(np.float32).max)  # scikit-learn's trees hold float32
MISSING = -1  # the code of a row whose value is missing

ReadCells = Callable[[Sequence[str]], Mapping[str, pa.ChunkedArray]]
Verbatim = tuple[str, pa.ChunkedArray]  # a column's heading and cells, as other programs get them
ReadVerbatim = Callable[[Sequence[str]], Mapping[str, Verbatim]]


@dataclass(frozen=True)
class Declared:
    """What a format, or OpenML, says of the columns. `text` are ARFF's `string` attributes.

    `fractions` have cells that a workbook shows as `45%`, and stores as 0.45. Without `has_ticks`,
    a missing value is never a box that was not ticked.
    """

    targets: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    nominal: tuple[str, ...] = ()
    text: tuple[str, ...] = ()
    scales: Mapping[str, Sequence[str]] = field(default_factory=dict)  # ordered categories
    fractions: tuple[str, ...] = ()
    has_ticks: bool = True

    def joined(self, other: "Declared") -> "Declared":
        """With what `other` adds. Its targets replace these."""
        return Declared(
            other.targets or self.targets,
            self.ignore + other.ignore,
            self.nominal + other.nominal,
            self.text + other.text,
            {**self.scales, **other.scales},
            self.fractions + other.fractions,
            self.has_ticks and other.has_ticks,
        )


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column whose every cell is missing (NaN) or a plain number with the decimal mark `mark`.

    `is_certain` says that a cell rules out the other mark, as `0.5` does and `1.200` does not.
    """

    values: np.ndarray
    mark: str = "."
    has_marked: bool = False
    has_unmarked: bool = True
    is_certain: bool = False


@dataclass(frozen=True, eq=False)
class Texts:
    """A column of text. Each of the distinct `words` is looked at once, however often it occurs.

    `lines` has where each first stands, and `codes` each row's position in `words`, or `MISSING`.
    """

    name: str
    words: pa.Array
    lines: np.ndarray
    codes: np.ndarray

    @classmethod
    def of(cls, name: str, cells: pa.ChunkedArray, lines: np.ndarray) -> "Texts":
        encoded = cells.cast(pa.large_string()).combine_chunks().dictionary_encode()
        codes = encoded.indices.to_numpy()
        is_new = np.diff(np.maximum.accumulate(codes), prepend=MISSING) > 0
        return cls(name, encoded.dictionary, lines[is_new], codes)

    @cached_property
    def series(self) -> pd.Series:
        """The words, indexed by line."""
        return pd.Series(pd.array(self.words, dtype=TEXT), index=self.lines, name=self.name)

    @cached_property
    def counts(self) -> np.ndarray:
        return np.bincount(self.codes[self.codes != MISSING], minlength=len(self.words))

    def without(self, missing: Collection[str]) -> "Texts":
        """With these words as missing values."""
        is_missing = pc.is_in(self.words, pa.array(missing, self.words.type))
        is_kept = ~is_missing.to_numpy(zero_copy_only=False)
        if is_kept.all():
            return self
        codes = np.append(np.where(is_kept, np.cumsum(is_kept) - 1, MISSING), MISSING)[self.codes]
        words = self.words.filter(pc.invert(is_missing))
        return Texts(self.name, words, self.lines[is_kept], codes)

    def among(self, words: Collection[str]) -> list[str]:
        """Those of `words` that it has."""
        return self.words.filter(pc.is_in(self.words, pa.array(words, self.words.type))).to_pylist()

    def spread(self, values: Sequence[float] | np.ndarray) -> np.ndarray:
        """Each row's value, given each word's. A missing value is NaN."""
        return np.append(np.asarray(values, float), np.nan)[self.codes]


@dataclass(frozen=True, eq=False)
class RawTable:
    """`numbers` has the columns that needed no second look. `read_cells` gives any as text.

    `unnamed` are the first columns, if the header has no name for them. `spelt` has how the
    header spells a name, if with more than the name. `rows` picks some of the file's rows.
    `places` count a file's empty columns too, and `headings` may be empty or repeated.
    A LIBSVM file counts its features from `first_index`. Where `read_cells` rounds long whole
    numbers to floats, `read_unrounded` does not. Nor does `read_raw` trim or fill cells.
    """

    names: list[str]
    lines: np.ndarray
    numbers: Mapping[str, Numbers]
    read_cells: ReadCells
    separator: str | None = None
    declared: Declared = field(default_factory=Declared)
    unnamed: tuple[str, ...] = ()
    spelt: Mapping[str, str] = field(default_factory=dict)
    rows: np.ndarray | None = None
    has_header: bool = True
    first_index: int | None = None
    read_unrounded: ReadCells | None = None
    read_raw: ReadVerbatim | None = None
    places: Mapping[str, int] | None = None
    headings: Mapping[str, str] = field(default_factory=dict)

    @property
    def names_by_place(self) -> list[str]:
        return by_place(self.places) if self.places else self.names

    def find(self, wanted: str, role: str) -> str:
        """A column by its name, or by its number in the file."""
        return find_column(wanted, self.names_by_place, role)

    def texts(self, names: Sequence[str]) -> dict[str, Texts]:
        """Ask for all at once: the file may have to be read again."""
        cells = self.read_cells(names)
        if self.rows is not None:
            cells = {name: cells[name].take(self.rows) for name in names}
        return {name: Texts.of(name, cells[name], self.lines) for name in names}

    def read_verbatim(self, names: Sequence[str]) -> dict[str, Verbatim]:
        """The columns as the file stores them. Plain spaces before a cell may be lost."""
        if self.read_raw:
            found = dict(self.read_raw(names))
        else:
            found = {name: (name, cells) for name, cells in self.read_cells(names).items()}
        if self.rows is None:
            return found
        return {name: (heading, cells.take(self.rows)) for name, (heading, cells) in found.items()}

    def where(self, is_kept: np.ndarray) -> "RawTable":
        if is_kept.all():
            return self
        numbers = {name: replace(n, values=n.values[is_kept]) for name, n in self.numbers.items()}
        rows = np.flatnonzero(is_kept) if self.rows is None else self.rows[is_kept]
        return replace(self, lines=self.lines[is_kept], numbers=numbers, rows=rows)


def as_text(value: float) -> str:
    """A number as it would stand in a text file."""
    return "" if np.isnan(value) else repr(float(value)).removesuffix(".0")


def as_cells(values: np.ndarray, spelt: Mapping[float, str] | None = None) -> pa.ChunkedArray:
    distinct, codes = np.unique(values, return_inverse=True)
    words = [(spelt or {}).get(value) or as_text(value) for value in distinct]
    return pa.chunked_array([pa.array(words, pa.string()).take(codes)])


def usable_numbers(columns: Mapping[str, np.ndarray], missing: Sequence[str]) -> dict[str, Numbers]:
    """For a format that stores numbers. Those that are too large are left to be read as text."""
    codes = pd.to_numeric(pd.Series(missing, dtype=object), errors="coerce").to_numpy(float)
    numbers = {}
    for name, values in columns.items():
        values = np.where(np.isin(values, codes), np.nan, values) if len(codes) else values
        if not (np.abs(values) > LARGEST).any():
            numbers[name] = Numbers(values)
    return numbers
