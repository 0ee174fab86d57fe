"""Which of the stored runs a report is about."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from cgbench.data.catalogue import FURTHER_GROUPS, GROUPS, group_entries
from cgbench.data.protocols import PROTOCOLS
from cgbench.data.selection import named_entry
from cgbench.errors import InputError, unknown
from cgbench.learners.parameters import shown_depth


@dataclass(frozen=True)
class Selection:
    """What is empty does not restrict. Leads are those of `lead`, and measured `against`."""

    datasets: Sequence[str] = ()
    depths: Sequence[int] = ()
    methods: Sequence[str] = ()
    protocol: str | None = None
    lead: str | None = None
    against: str | None = None
    metric: str = "accuracy"

    @property
    def rivals(self) -> list[str]:
        return [name for name in (self.lead, self.against) if name is not None]


def select(runs: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    """The chosen runs. Whatever is named must be among them, so that no slip goes unnoticed."""
    if selection.protocol not in (None, *PROTOCOLS):
        raise unknown("protocol", str(selection.protocol), PROTOCOLS)
    methods = [*selection.methods, *selection.rivals] if selection.methods else []
    protocols = [selection.protocol] if selection.protocol else []
    options: Mapping[str, Mapping[object, pd.Series]] = {
        "--protocol": {name: runs["protocol"] == name for name in protocols},
        "--dataset": {name: _is_of_dataset(runs, name) for name in selection.datasets},
        "--depth": {shown_depth(depth): runs["depth"] == depth for depth in selection.depths},
        "--method": {name: runs["variant"].isin(variants_named(runs, name)) for name in methods},
    }
    chosen = pd.Series(True, runs.index)
    for flag, values in options.items():
        if not values:
            continue
        for value, matches in values.items():
            if not (chosen & matches).any():
                held = runs.loc[chosen, flag.removeprefix("--")].unique()
                stored = ", ".join(map(str, map(shown_depth, held) if flag == "--depth" else held))
                among = "" if chosen.all() else " and the other options"
                raise InputError(f"no stored run matches {flag} {value}{among}. Stored: {stored}.")
        chosen &= pd.concat(values.values(), axis=1).any(axis=1)
    return runs[chosen].reset_index(drop=True)


def variants_named(runs: pd.DataFrame, name: str) -> list[str]:
    """A method's name stands for all of its variants, and a label in the report for one."""
    labels = runs["variant"]
    for matches in (runs["method"] == name, labels.str.casefold() == name.casefold()):
        if matches.any():
            return list(labels[matches].unique())
    known = [*runs["method"].unique(), *labels.unique()]
    advice = f"The runs are of: {', '.join(runs['method'].unique())}."
    raise unknown("method", name, known, advice)


def _is_of_dataset(runs: pd.DataFrame, name: str) -> pd.Series:
    """A group, a catalogue's name, a file (which need no longer exist), or a report's label."""
    is_users = runs["group"] == "user"
    if name.casefold() in GROUPS:
        members = [entry.name for entry in group_entries(name.casefold())]
        of_group = ~is_users & runs["dataset"].isin(members)
        of_file = is_users & (runs["dataset"] == name) & (name.casefold() in FURTHER_GROUPS)
        return (
            of_file if of_file.any() and (Path(name).is_file() or not of_group.any()) else of_group
        )
    entry = named_entry(name)
    of_entry = ~is_users & (runs["dataset"] == (entry.name if entry else None))
    if of_entry.any():
        return of_entry
    matches = (runs["data"] == name) | (is_users & (runs["dataset"] == Path(name).name))
    if not (matches.any() or entry):
        stored = list(runs["dataset"].unique())
        raise unknown("data set", name, [*stored, *GROUPS], f"Stored: {', '.join(stored)}.")
    return matches
