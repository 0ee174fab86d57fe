"""How a table's columns became features, so that new rows can be read alike. Plain data."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from cgbench.trees.coded import Kind
from cgbench.trees.terms import Term

# The format of the model file that brought each later field.
_SINCE_FORMAT = dict.fromkeys(("is_monthly", "is_scaled", "order"), 2) | dict.fromkeys(
    ("is_fraction", "is_time", "is_tick", "not_missing", "empty_places"), 3
)


@dataclass(frozen=True)
class DateStyle:
    """A two-digit year is the latest such year up to `last_year`.

    `day_first` is None if no date showed the order. If it `is_monthly`, `Mar-97` and `1997` are
    dates too.
    """

    day_first: bool | None
    last_year: int
    is_monthly: bool = False


@dataclass(frozen=True)
class Reading:
    """How a column's cells become numbers: as `categories`, as `dates`, or else as numbers.

    `codes` are the numbers that stand for words in some of the paper's sets. If it `is_scaled`,
    K, M and B after a number are thousands, millions and billions. `45%` is 45 under the `unit`
    `%`, and 0.45 if the column `is_fraction`, as a workbook stores it. If it `is_time`, a time of
    day is the hours since midnight.

    A column that `is_tick` held one value and blanks. It gives one feature, in which a missing
    value is 0. With a category, that feature is 1 for the category and 0 for any other text.
    """

    column: str
    decimal: str = "."
    unit: tuple[str, str] = ("", "")  # before and after the number
    dates: DateStyle | None = None
    categories: tuple[str, ...] | None = None
    codes: dict[str, float] = field(default_factory=dict)
    is_scaled: bool = False
    order: tuple[int, ...] | None = None  # the categories' positions, from low to high
    is_fraction: bool = False
    is_time: bool = False
    is_tick: bool = False

    @property
    def kind(self) -> Kind:
        return Kind(0 if self.is_tick else len(self.categories or ()), self.order)

    @property
    def terms(self) -> list[Term]:
        if self.categories is not None:
            is_ordered = self.order is not None
            return [Term(self.column, name, is_ordered=is_ordered) for name in self.categories]
        return [Term(self.column, is_date=self.dates is not None, is_time=self.is_time)]

    @property
    def feature_names(self) -> list[str]:
        return [term.feature_name for term in self.terms]

    @property
    def hint(self) -> str:
        """What is done to the cells, and so must be done wherever the tree goes."""
        codes = ", ".join(f"{word!r} as {code:g}" for word, code in self.codes.items())
        hints = {
            f"without the unit {''.join(self.unit).strip()!r}": any(self.unit),
            "with K, M and B multiplied out": self.is_scaled,
            f"with {codes}": codes,
            "with a month or a year as its first day": self.dates and self.dates.is_monthly,
            "with 45% as 0.45": self.is_fraction,
            "as hours since midnight": self.is_time,
            "with a missing value as 0": self.is_tick and self.categories is None,
        }
        return ", ".join(hint for hint, applies in hints.items() if applies)


@dataclass(frozen=True)
class Recipe:
    """`labels` are the classes as the file spelt them; `columns` are all that it had, in order.

    `missing` are further words for a missing value, and `not_missing` are text even though they
    usually stand for one. A LIBSVM file counts from `first_index`. At the `empty_places`, counted
    from 0, the file had further columns with neither a name nor a value.
    """

    readings: tuple[Reading, ...]
    target: str
    labels: tuple[str, ...]
    columns: tuple[str, ...]
    has_header: bool = True
    separator: str | None = None
    missing: tuple[str, ...] = ()
    first_index: int | None = None
    not_missing: tuple[str, ...] = ()
    empty_places: tuple[int, ...] = ()

    @property
    def format(self) -> int:
        """The oldest format of the model file that holds it."""
        has_later_kinds = any(r.is_fraction or r.is_time or r.is_tick for r in self.readings)
        if has_later_kinds or self.not_missing or self.empty_places:
            return 3
        if any(r.is_scaled or r.order or (r.dates and r.dates.is_monthly) for r in self.readings):
            return 2
        return 1

    def without_orders(self) -> "Recipe":
        return replace(self, readings=tuple(replace(r, order=None) for r in self.readings))

    def as_stored(self) -> dict[str, Any]:
        """With only the fields of its `format`, so that older releases can read it."""
        unused = {name for name, since in _SINCE_FORMAT.items() if since > self.format}
        return asdict(self, dict_factory=lambda pairs: {k: v for k, v in pairs if k not in unused})


def terms_of(readings: Iterable[Reading]) -> list[Term]:
    """One for each feature."""
    return [term for reading in readings for term in reading.terms]


def one_hot_blocks(readings: Iterable[Reading]) -> tuple[range, ...]:
    """The ranges of features that each stand for one column of categories."""
    blocks, stop = [], 0
    for reading in readings:
        start, stop = stop, stop + len(reading.terms)
        if reading.kind.n_categories:
            blocks.append(range(start, stop))
    return tuple(blocks)
