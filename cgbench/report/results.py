"""Stored runs, sorted into the cells of tables. A cell never mixes runs of different settings."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from cgbench.data.catalogue import catalogue
from cgbench.experiment.config import N_SPLITS, Config
from cgbench.experiment.methods import METHODS
from cgbench.experiment.record import Record, Settings
from cgbench.experiment.run_rows import run_row
from cgbench.report.table import Cell

PARTS = {"train": "train_accuracy", "test": "test_accuracy"}


@dataclass(frozen=True)
class Variant:
    """A method with one choice of settings. `label` is unique; `unusual` lists non-defaults."""

    method: str
    label: str
    unusual: str


class Results:
    """`runs` has a row for each record: its `run_row`, and `data`, `group`, `variant`, `record`.

    `data` and `variant` are the labels under which it appears.
    """

    def __init__(self, records: Sequence[Record]) -> None:
        self.records = sorted(records, key=_reading_order)
        variants = _variants(record.settings for record in self.records)
        self.variants = {variant.label: variant for variant in variants.values()}
        labels = _data_labels(self.records)
        self.runs = pd.DataFrame(
            {
                **run_row(record),
                "data": labels[record.settings.dataset, record.settings.fingerprint],
                "group": record.data.group,
                "variant": variants[_identity(record.settings)].label,
                "record": record,
            }
            for record in self.records
        )
        scores = [*PARTS.values(), "balanced_accuracy", "false_negatives", "bound", "train_correct"]
        self.runs = self.runs.astype(dict.fromkeys([*scores, "train_rows"], float))

    @cached_property
    def compared(self) -> pd.DataFrame:
        """The runs for accuracy and timing tables.

        Those made for Table 4 are left out wherever ordinary `cgh` runs stand in their place.
        """
        runs = self.runs
        for_table_4 = runs["record"].map(lambda r: bool(r.settings.parameters.get("lp_optimum")))
        cells = pd.Series(list(zip(runs["data"], runs["depth"], runs["method"], strict=True)))
        return runs[~(for_table_4 & cells.isin(set(cells[~for_table_4])))]

    @cached_property
    def principal(self) -> pd.DataFrame:
        """The scored runs of one variant of each method: its default, or the most often run."""
        scored = self.compared.dropna(subset="test_accuracy")
        counts = scored["variant"].value_counts()
        chosen = [
            max(runs["variant"].unique(), key=lambda v: (not self.variants[v].unusual, counts[v]))
            for _, runs in scored.groupby("method")
        ]
        return scored[scored["variant"].isin(chosen)]

    @cached_property
    def means(self) -> pd.Series:
        """Like `published.accuracies`, for the principal cells that have all their splits."""
        runs = self.principal[self.principal["group"] != "user"]
        cells = runs.groupby(["dataset", "depth", "method", "fingerprint"])[list(PARTS.values())]
        whole = cells.mean()[cells.size() == N_SPLITS].droplevel("fingerprint")
        whole = whole[~whole.index.duplicated()].set_axis(list(PARTS), axis=1)
        return whole.rename_axis(columns="part").stack()

    def in_order(self, labels: Iterable[str]) -> list[str]:
        """These variants, in the order of the methods."""
        present = set(labels)
        return [label for label in self.variants if label in present]

    def not_run(self, group: str | None = None) -> list[str]:
        """The names of the paper's sets that have no run."""
        ran = set(self.runs.loc[self.runs["group"] != "user", "dataset"])
        entries = catalogue().values()
        return [e.name for e in entries if e.name not in ran and group in (None, e.size)]

    def settings_notes(self, labels: Iterable[str]) -> list[str]:
        by_settings = defaultdict(list)
        for label in self.in_order(labels):
            if unusual := self.variants[label].unusual:
                by_settings[unusual].append(label)
        return [f"{', '.join(names)}: run with {text}." for text, names in by_settings.items()]


def mean_cell(runs: pd.DataFrame, column: str, style: str = ".1f") -> Cell:
    """The mean over one cell's splits, flagged if some are absent or were cut short."""
    values = runs.loc[runs["status"] != "failed", column].dropna()
    flags = [f"n={len(values)}"] if 0 < len(values) < N_SPLITS else []
    flags += ["limit"] * bool((runs["status"] == "time-limit").any())
    flags += ["failed"] * bool((runs["status"] == "failed").any())
    return Cell(float(values.mean()) if len(values) else None, style, flag=",".join(flags))


def flag_notes(rows: Iterable[Iterable[Cell]]) -> list[str]:
    flags = " ".join({cell.flag for row in rows for cell in row})
    meanings = {
        "n=": f"(n=k): only k of the {N_SPLITS} splits.",
        "limit": "(limit): some runs hit the time limit.",
        "failed": "(failed): some runs failed.",
    }
    found = [meaning for flag, meaning in meanings.items() if flag in flags]
    return [" ".join(found)] if found else []


def paper_label(name: str) -> str:
    entry = catalogue()[name]
    return entry.title + ("" if entry.is_verified else " (unverified)")


def method_title(method: str) -> str:
    return METHODS[method].title if method in METHODS else method.rpartition(":")[2]


def _position(name: str, known: Iterable[str]) -> tuple[int, str]:
    order = [*known, name]
    return order.index(name), name


def _reading_order(record: Record) -> tuple[Any, ...]:
    settings = record.settings
    data = _position(settings.dataset, catalogue()), settings.fingerprint
    return data, settings.depth, _position(settings.method, METHODS), settings.split, settings.key


def _data_labels(records: Sequence[Record]) -> dict[tuple[str, str], str]:
    """Tables of one name are told apart by the start of their fingerprints."""
    groups = {(r.settings.dataset, r.settings.fingerprint): r.data.group for r in records}
    names = [name for name, _ in groups]
    return {
        (name, fingerprint): (
            paper_label(name) if group != "user" and name in catalogue() else name
        )
        + (f" #{fingerprint[:6]}" if names.count(name) > 1 else "")
        for (name, fingerprint), group in groups.items()
    }


def _choices(settings: Settings) -> dict[str, Any]:
    return {
        "method": settings.method,
        "seed": settings.seed,
        "solver": settings.solver,
        "time_limit": settings.time_limit,
        "version": settings.method_version,
        **{f".{name}": value for name, value in settings.parameters.items()},
    }


def _identity(settings: Settings) -> str:
    return json.dumps(_choices(settings), sort_keys=True)


def _default_choices(settings: Settings) -> dict[str, Any]:
    config, method = Config(), METHODS.get(settings.method)
    return {
        "method": settings.method,
        "seed": config.seed,
        "solver": settings.solver and config.solver,
        "time_limit": config.time_limit,
        "version": str(method.version) if method else settings.method_version,
        **{f".{name}": value for name, value in (method.defaults if method else {}).items()},
    }


def _variants(all_settings: Iterable[Settings]) -> dict[str, Variant]:
    """By identity. A label names the settings that tell it from others of its title."""
    examples = {_identity(settings): settings for settings in all_settings}
    found: dict[str, Variant] = {}
    for identity, settings in examples.items():
        title, choices = method_title(settings.method), _choices(settings)
        rivals = [_choices(s) for s in examples.values() if method_title(s.method) == title]
        differing = [key for key in choices if any(r.get(key) != choices[key] for r in rivals)]
        defaults = _default_choices(settings)
        unusual = [key for key in choices if key not in defaults or defaults[key] != choices[key]]
        # A class of one's own has no default version, and two of them may share a name.
        always = ("method", "version") if settings.method not in METHODS else ()
        named = _describe(choices, [key for key in differing if key in (*unusual, *always)])
        label = f"{title} ({named})" if named else title
        while any(variant.label == label for variant in found.values()):
            label += "'"
        found[identity] = Variant(settings.method, label, _describe(choices, unusual))
    return dict(
        sorted(found.items(), key=lambda item: (_position(item[1].method, METHODS), item[1].label))
    )


def _describe(choices: dict[str, Any], keys: Iterable[str]) -> str:
    return ", ".join(f"{key.lstrip('.')}={str(choices[key]).removesuffix('.0')}" for key in keys)
