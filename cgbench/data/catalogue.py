"""The paper's data sets, as `datasets/catalogue.toml` declares them."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from cgbench.files import shipped

GROUPS = ("small", "large", "all")


@dataclass(frozen=True)
class Layout:
    """Where the features and the label stand in one source's file."""

    file: str
    separator: str = ","
    skip_rows: int = 0
    target: int = -1
    drop: Sequence[int] = ()


@dataclass(frozen=True)
class Entry:
    """One data set of the paper. The catalogue file explains the fields."""

    name: str
    title: str
    size: str
    rows: int
    columns: Sequence[str]
    classes: Mapping[str, str]
    credit: str
    licence: str
    doi: str = ""
    sha256: str | None = None
    aliases: Sequence[str] = ()
    codes: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    indicators: Sequence[str] = ()
    missing_as_zero: bool = False
    uci_address: str | None = None
    uci: Layout | None = None
    openml_id: int | None = None
    openml: Layout | None = None

    @property
    def feature_names(self) -> tuple[str, ...]:
        if self.indicators:
            return tuple(f"{name}={value}" for name in self.columns for value in self.indicators)
        return tuple(self.columns)

    @property
    def is_verified(self) -> bool:
        """Whether the table can be checked against the authors' own."""
        return self.sha256 is not None

    @property
    def attribution(self) -> str:
        return "; ".join(filter(None, [self.credit, self.doi and f"doi:{self.doi}", self.licence]))

    @property
    def bundled_file(self) -> Path:
        return shipped(f"datasets/bundled/{self.name}.csv.xz")


@cache
def catalogue() -> dict[str, Entry]:
    """Every entry by name, in the order of the paper's result tables."""
    declared = tomllib.loads(shipped("datasets/catalogue.toml").read_text(encoding="utf-8"))
    return {name: _entry(name, fields) for name, fields in declared.items()}


def find_entry(spelling: str) -> Entry | None:
    """The entry with this name, or with this spelling in the paper."""
    for entry in catalogue().values():
        if _plain(spelling) in map(_plain, (entry.name, entry.title, *entry.aliases)):
            return entry
    return None


def group_entries(group: str) -> list[Entry]:
    """The entries that `small`, `large` or `all` stands for."""
    return [entry for entry in catalogue().values() if group in (entry.size, "all")]


def _entry(name: str, fields: dict[str, Any]) -> Entry:
    if uci := fields.get("uci"):
        fields["uci_address"] = uci.pop("address")
        fields["uci"] = Layout(**uci)
    if openml := fields.get("openml"):
        fields["openml_id"] = openml.pop("id")
        fields["openml"] = Layout(file=f"{fields['openml_id']}.arff", **openml)
    return Entry(name=name, **fields)


def _plain(spelling: str) -> str:
    return re.sub(r"[-_ ]", "", spelling.casefold())
