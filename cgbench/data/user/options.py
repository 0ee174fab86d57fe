"""What a user can say about a file. `None` leaves it to detection."""

from dataclasses import dataclass, fields

from cgbench.data.recipe import Recipe
from cgbench.errors import InputError, unknown

SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
MOST_HEADER_ROWS = 30
DATE_ORDERS = ("day-first", "month-first")
NO_KEYS = ("recipe", "drops_identifiers", "group", "time")


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a flag, and a key of a configuration, but for those of `NO_KEYS`.

    `recipe` comes from a model. `fit` sets `drops_identifiers`; `run` does not, since other
    features would part a file from its stored runs. Only `fit` has `group` and `time`.
    """

    target: str | None = None
    ignore: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    header: bool | None = None
    skip_rows: int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    member: str | None = None
    keep: tuple[str, ...] = ()
    recipe: Recipe | None = None
    header_rows: int | None = None
    drops_identifiers: bool = False
    not_missing: tuple[str, ...] = ()
    group: str | None = None
    time: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}.")
        if self.date_order is not None and self.date_order not in DATE_ORDERS:
            raise unknown("date order", self.date_order, DATE_ORDERS)
        if (mark := self.separator_character) is not None and (len(mark) != 1 or mark in '"\r\n'):
            raise InputError(f"--separator must be one character, tab or space, not {mark!r}.")
        if self.group is not None and self.time is not None:
            raise InputError("--group and --time do not go together. Give one of them.")
        if (self.skip_rows or 0) < 0:
            raise InputError("--skip-rows cannot be negative.")
        if self.header_rows is not None and not 1 <= self.header_rows <= MOST_HEADER_ROWS:
            raise InputError(f"--header-rows must be from 1 to {MOST_HEADER_ROWS}.")
        if self.header_rows and self.header is False:
            raise InputError("give either --header-rows or --no-header.")
        if both := [word for word in self.not_missing if word in self.missing]:
            raise InputError(f"{both[0]!r} is given as --missing and as --not-missing. Choose one.")
        if "" in self.not_missing:
            raise InputError("--not-missing takes a word. An empty cell is always missing.")
        try:
            "".encode(self.encoding or "utf-8")
        except LookupError:
            raise InputError(f"unknown encoding {self.encoding!r}. Try utf-8 or cp1252.") from None

    @property
    def separator_character(self) -> str | None:
        return SEPARATORS.get(self.separator or "", self.separator)


READING_KEYS = tuple(field.name for field in fields(ReadOptions) if field.name not in NO_KEYS)
