"""Stored runs, sorted into the cells of tables. A cell mixes seeds, but no other settings."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cgbench.data.catalogue import every_entry, group_entries
from cgbench.data.protocols import CV, N_SPLITS, PAPER, PROTOCOLS
from cgbench.errors import InputError, unknown
from cgbench.experiment.checking.depth import is_unseen, too_deep
from cgbench.experiment.checking.proofs import disputed_keys
from cgbench.experiment.methods import METHODS, is_foreign
from cgbench.experiment.planning.config import Config
from cgbench.experiment.storage.places import shipped_runs
from cgbench.experiment.storage.record import GRID, PAPER_GROUPS, Record, Settings
from cgbench.experiment.storage.run_rows import OF_STAKES, run_row
from cgbench.experiment.storage.stakes import class_at_stake, goal_label, goal_terms_of
from cgbench.report.metrics import ACCURACY, METRICS, Metric
from cgbench.report.published import RIVALS, proved_optima
from cgbench.report.selection import Selection, select, variants_named
from cgbench.report.table import OTHER_MACHINE, Cell
from cgbench.report.tables.contradictions import contradictions_among
from cgbench.trees.phrases import printable
from cgbench.wording import agreeing, counted, joined

PARTS = ACCURACY.parts
PART_TITLES = {"train": "Training", "test": "Test"}
ANY_DEPTH, DISPUTED = "any depth", "disputed"
# What `mean_cell` reads
OF_A_CELL = ("status", "record", "split", "any_depth", "disputed", "is_from_elsewhere")
GOALS = "goals"  # the section of the paper's data sets under costs, floors or directions
STREED_THRESHOLDS = 10  # in runs that name no number


@dataclass(frozen=True)
class Variant:
    """A method with one choice of settings, and all the `seeds` with which that was run.

    `label` is unique. `unusual` lists the non-defaults, and `tuned` the values that were tried.
    """

    method: str
    label: str
    unusual: str
    tuned: str
    seeds: tuple[int, ...]

    @property
    def note(self) -> str:
        """All that the label may leave out."""
        seeds = f"the mean over seeds {joined(self.seeds)}" * (len(self.seeds) > 1)
        seed = f"seed={self.seeds[0]}" * (not seeds and self.seeds != Config().seeds)
        settings = ", ".join(filter(None, [seed, self.unusual]))
        tuned = f"tuned over {self.tuned}, within its seconds" * bool(self.tuned)
        return "; ".join(filter(None, [f"run with {settings}" * bool(settings), tuned, seeds]))


@dataclass(frozen=True)
class Protocol:
    """Names a table or figure that is made for each protocol and goal.

    The paper's protocol has the plain name. A goal has a `number` if the report has several.
    """

    is_paper: bool
    goal: str = ""
    number: int = 0

    def name(self, plain: str) -> str:
        return plain + f"-{CV}" * (not self.is_paper) + f"-goal{self.number}" * bool(self.number)

    def title(self, plain: str) -> str:
        plain = f"Under {printable(self.goal)}. {plain}" if self.goal else plain
        return plain if self.is_paper else f"Cross-validation. {plain}"


class Results:
    """`stored` has a row for each record, and `runs` one for each that is selected.

    A row holds the record's `run_row`, and the labels under which it appears: `data`, which tells
    protocols and goals apart, and `variant`. Its `section` is its group, or `cv` under that
    protocol. A run with a `goal` of its own does not count as following the paper.
    `references` has, by their keys, the runs that come with cgbench; the others are one's own.
    """

    def __init__(
        self,
        records: Sequence[Record],
        selection: Selection | None = None,
        references: Mapping[str, str] | None = None,
    ) -> None:
        self.references = references or {}
        records, self.selection = sorted(records, key=_reading_order), selection or Selection()
        if self.selection.metric not in METRICS:
            raise unknown("metric", self.selection.metric, METRICS)
        self.metric = METRICS[self.selection.metric]
        variants = _variants(record.settings for record in records)
        self.variants = {variant.label: variant for variant in variants.values()}
        # Found before the selection, which must not hide one.
        self.contradictions = contradictions_among(records)
        disputed = disputed_keys(self.contradictions)
        refuted = {found.claim.settings.key for found in self.contradictions if found.claim}
        impossible = _too_deep(records, disputed)
        stored = pd.DataFrame(
            {
                **run_row(record, reference=self.references.get(record.settings.key)),
                "status": "contradicted" if record.settings.key in refuted else record.status,
                "disputed": record.settings.key in disputed,
                "any_depth": record.any_depth or record.settings.key in impossible,
                "data": label,
                "group": record.data.group,
                "goal": (goal := goal_label(record.settings)),
                "section": _section(record, goal),
                "follows_paper": record.follows_paper and not goal,
                "variant": variants[_identity(record.settings)].label,
                "record": record,
            }
            for record, label in zip(records, _data_labels(records), strict=True)
        )
        # If the depth failed to bind a method once, it cannot be trusted to have bound it at all.
        stored["any_depth"] = stored.groupby("variant")["any_depth"].transform("any")
        stored["is_from_elsewhere"] = _from_elsewhere(stored)
        stored["timed_on"] = _timed_on(stored)
        scores = [*PARTS.values(), "balanced_accuracy", "false_negatives", "bound", "train_correct"]
        scores += ["test_auc", "test_brier_skill", "all_leaves", *OF_STAKES]
        self.stored = stored.astype(dict.fromkeys([*scores, "train_rows", "leaves"], float))
        self.runs = select(self.stored, self.selection)
        goals = sorted(set(self.runs["goal"]), key=_goal_order)
        numbers = {goal: at for at, goal in enumerate(filter(None, goals), 1) if len(goals) > 1}
        self.runs["goal_number"] = [numbers.get(goal, 0) for goal in self.runs["goal"]]
        self.records = list(self.runs["record"])
        self.leaders, self.baselines = (
            [] if name is None else self.in_order(variants_named(self.runs, name))
            for name in (self.selection.lead, self.selection.against)
        )
        if self.metric_warnings and self.runs[self.metric.test].isna().all():
            cause = " ".join(self.metric_warnings)
            raise InputError(f"no run can be compared by {self.metric.noun}. {cause}")

    @cached_property
    def metric_warnings(self) -> list[str]:
        """Why some runs have an accuracy, but no figure in the chosen metric."""
        runs, noun = self.runs, self.metric.noun
        lacking = runs[runs["test_accuracy"].notna() & runs[self.metric.test].isna()]
        by_cause = defaultdict(list)
        for run in lacking.itertuples():
            is_shipped = run.record.settings.key in self.references
            by_cause[_why_unmeasured(run.record, self.metric, is_shipped)].append(run.variant)
        warnings = []
        for cause, labels in by_cause.items():
            whose = f"{counted(len(labels), 'run')} of {joined(self.in_order(labels))}"
            lack = agreeing(len(labels), f"has no {noun} and is", f"have no {noun} and are")
            warnings.append(f"{whose} {lack} left out. {cause}")
        return warnings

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
        return self.one_variant_each(self.compared.dropna(subset="test_accuracy"))

    @cached_property
    def contestants(self) -> pd.DataFrame:
        """The runs, scored or not, of the methods named, or else of one variant of each.

        A method that was also tuned has two.
        """
        runs, selection = self.runs, self.selection
        usual = self.compared
        if not selection.methods:
            is_tuned = usual["variant"].map(lambda label: bool(self.variants[label].tuned))
            usual = pd.concat(self.one_variant_each(own) for _, own in usual.groupby(is_tuned))
        names = {*selection.methods, *selection.rivals} - set(runs["method"])
        labels = [name.casefold() for name in names]
        return runs[runs.index.isin(usual.index) | runs["variant"].str.casefold().isin(labels)]

    @cached_property
    def newcomers(self) -> list[str]:
        """The variants that join shipped runs: one's own learners, which the report is about."""
        runs = self.contestants
        shipped = set(runs.loc[runs["reference"].notna(), "variant"])
        return self.in_order(set(runs["variant"]) - shipped) if shipped else []

    @cached_property
    def means(self) -> pd.Series:
        """Like `published.accuracies`, for the principal cells that have all their splits."""
        on_papers = self.compared[self.compared["follows_paper"]]
        runs = self.one_variant_each(on_papers.dropna(subset="test_accuracy"))
        keys = ["dataset", "depth", "method", "fingerprint"]
        cells = runs.groupby([*keys, "split"])[list(PARTS.values())].mean().groupby(keys)
        whole = cells.mean()[cells.size() == N_SPLITS].droplevel("fingerprint")
        whole = whole[~whole.index.duplicated()].set_axis(list(PARTS), axis=1)
        return whole.rename_axis(columns="part").stack()

    def in_order(self, labels: Iterable[str]) -> list[str]:
        """These variants, in the order of the methods."""
        present = set(labels)
        return [label for label in self.variants if label in present]

    def not_run(self, group: str = "all") -> list[str]:
        """The names of a group's sets that have no run under the paper's protocol."""
        ran = set(self.stored.loc[~self.stored["section"].isin(("user", CV, GOALS)), "dataset"])
        return [entry.name for entry in group_entries(group) if entry.name not in ran]

    def settings_notes(self, labels: Iterable[str]) -> list[str]:
        by_settings = defaultdict(list)
        for label in self.in_order(labels):
            if note := self.variants[label].note:
                by_settings[note].append(label)
        return [f"{', '.join(names)}: {text}." for text, names in by_settings.items()]

    def machine_notes(self, runs: pd.DataFrame) -> list[str]:
        """For whatever shows these runs' seconds."""
        foreign = runs[runs["is_from_elsewhere"]]
        if foreign.empty:
            return []
        known = foreign["machine"].dropna().unique()
        named = f" ({joined(known)})" if len(known) else ""
        return [
            f"Seconds of {joined(self.in_order(foreign['variant']))} were measured on another "
            f"machine{named}, and do not compare with yours."
        ]

    def depth_notes(self) -> list[str]:
        """For the learners that are taken at their word."""
        runs = self.runs[~self.runs["any_depth"]]
        names = self.in_order(run.variant for run in runs.itertuples() if is_unseen(run.record))
        if not names:
            return []
        return [
            f"The depth of {joined(names)} cannot be verified, since cgbench cannot read "
            f"{agreeing(len(names), 'its', 'their')} trees. No answer or score so far rules it out."
        ]

    def one_variant_each(self, runs: pd.DataFrame) -> pd.DataFrame:
        """Each method's runs with its default settings, or else with its most frequent ones."""
        kept = []
        for _, own in runs.groupby(["protocol", "goal", "method"]):
            scored = own.groupby("variant", sort=False)["test_accuracy"].count().to_dict()
            is_usual = {v: not (self.variants[v].unusual or self.variants[v].tuned) for v in scored}
            best = max(scored, key=lambda v: (scored[v] > 0, is_usual[v], scored[v]))
            kept += list(own.index[own["variant"] == best])
        return runs[runs.index.isin(kept)]


def by_protocol(runs: pd.DataFrame) -> list[tuple[Protocol, pd.DataFrame]]:
    """The runs of each protocol and goal that has any. No mean or test spans two of either."""
    return [
        (Protocol(name == PAPER, goal, number), part)
        for name in PROTOCOLS
        for (number, goal), part in runs[runs["protocol"] == name].groupby(["goal_number", "goal"])
    ]


def mean_cell(runs: pd.DataFrame, column: str, style: str = ".1f") -> Cell:
    """The mean over one cell's splits, flagged if some are absent or were cut short.

    A split counts once, with the mean of its seeds.
    """
    # In numpy, since a report has thousands of cells.
    values = runs[column].to_numpy(float)
    counts = (runs["status"].to_numpy() != "failed") & ~np.isnan(values)
    _, splits = np.unique(runs["split"].to_numpy()[counts], return_inverse=True)
    values = np.bincount(splits, values[counts]) / np.bincount(splits)
    n_splits = max((record.data.n_splits for record in runs["record"]), default=0)
    flags = [f"n={len(values)}"] if 0 < len(values) < n_splits else []
    flags += [*run_flags(runs), machine_flag(runs) if column == "seconds" else ""]
    mean = float(values.mean()) if len(values) else None
    return Cell(mean, style, flag=",".join(filter(None, flags)))


def machine_flag(runs: pd.DataFrame) -> str:
    """For seconds of these runs."""
    return OTHER_MACHINE if runs["is_from_elsewhere"].any() else ""


def threshold_notes(runs: pd.DataFrame) -> list[str]:
    """For accuracies of STreeD, which is handed fewer thresholds than our searches have."""
    counts = {
        run.variant: run.record.settings.parameters.get("n_thresholds", STREED_THRESHOLDS)
        for run in runs[runs["method"] == "streed"].itertuples()
    }
    return [
        f"{variant} sees at most {counted(count, 'threshold')} of a feature, whereas CART and "
        "DP+ see all."
        for variant, count in counts.items()
    ]


def run_flags(runs: pd.DataFrame) -> list[str]:
    """What a reader of any figure from these runs must know."""
    statuses = set(runs["status"].tolist())
    marks = {
        "limit": "time-limit" in statuses,
        "failed": "failed" in statuses,
        ANY_DEPTH: runs["any_depth"].to_numpy().any(),
        DISPUTED: runs["disputed"].to_numpy().any(),
    }
    return [flag for flag, is_marked in marks.items() if is_marked]


def flag_notes(rows: Iterable[Iterable[Cell]]) -> list[str]:
    flags = " ".join({cell.flag for row in rows for cell in row})
    meanings = {
        "n=": "(n=k): only k of the splits.",
        "limit": "(limit): some runs hit the time limit.",
        "failed": "(failed): some runs failed.",
        ANY_DEPTH: f"({ANY_DEPTH}): the learner was not given the depth, or is no single tree "
        "of it. It wins nothing.",
        DISPUTED: f"({DISPUTED}): some runs are in the table of CONTRADICTIONS.",
        "unscored": "(k unscored): k more were run, but gave no score.",
        "only": "(only k): on these depths alone.",
    }
    found = [meaning for flag, meaning in meanings.items() if flag in flags]
    return [" ".join(found)] if found else []


def entry_label(name: str) -> str:
    entry = every_entry()[name]
    return entry.title + ("" if entry.is_verified else " (unverified)")


def method_title(method: str) -> str:
    return METHODS[method].title if method in METHODS else method.rpartition(":")[2]


def _too_deep(records: Sequence[Record], disputed: set[str]) -> set[str]:
    """The shipped proofs count even if the report is not about the shipped runs."""
    unseen = [record for record in records if is_unseen(record) and not record.any_depth]
    proofs = [record for record in records if record.settings.key not in disputed]
    for group in {record.data.group for record in unseen}:
        proofs += shipped_runs(group)
    return too_deep(unseen, proofs, proved_optima()) if unseen else set()


def _section(record: Record, goal: str) -> str:
    if record.settings.protocol != PAPER:
        return CV
    return GOALS if goal and record.data.group in PAPER_GROUPS else record.data.group


def _why_unmeasured(record: Record, metric: Metric, is_shipped: bool) -> str:
    """Why a scored run has no figure in the metric."""
    if metric.test in OF_STAKES:
        if goal_label(record.settings) and is_foreign(record.settings.method):
            return "cgbench cannot tell which classes a foreign learner's own goal speaks of."
        if metric.traded_for and class_at_stake(record) is None:
            return "It needs two classes, or min_recall to name one."
        return "The test rows lack a class, or one answer costs nothing for them all."
    if record.has_probabilities:
        return "The test rows are all of one class."
    if not record.predates_probabilities:
        return "The model gives no usable probabilities."
    if is_shipped:
        return "The shipped records lack it; run the method yourself to get it."
    return "Older releases did not store it; 'cgbench run --force' repeats a run."


def _from_elsewhere(runs: pd.DataFrame) -> pd.Series:
    """The shipped runs, and those that were not made on the machine of most of the others.

    Two machines may have one description, so a shipped run never counts as the user's machine's.
    Older releases stored no machine for a run that was stopped.
    """
    is_shipped, machines = runs["reference"].notna(), runs["machine"]
    return is_shipped | (machines.notna() & ~machines.isin(machines[~is_shipped].mode().head(1)))


def _timed_on(runs: pd.DataFrame) -> pd.Series:
    """A name for each run's machine, which a shipped run shares with none of the user's."""
    source = runs["reference"].fillna("")
    named = runs["machine"].astype("string")
    known = named.groupby(source).transform(lambda own: own.fillna(own.mode().min()))
    machines = known.fillna("an unknown machine")
    return machines.where(source == "", "the machine of " + source + " (" + machines + ")")


def _position(name: str, known: Iterable[str]) -> tuple[int, str]:
    order = [*known, name]
    return order.index(name), name


def _goal_order(goal: str) -> tuple[str, int, str]:
    """Shorter numbers first, so that 5 comes before 10."""
    return goal.partition("=")[0], len(goal), goal


def _reading_order(record: Record) -> tuple[Any, ...]:
    settings = record.settings
    name = _position(settings.dataset, every_entry())
    data = PROTOCOLS.index(settings.protocol), name, settings.fingerprint
    goal = _goal_order(goal_label(settings))
    method = _position(settings.method, METHODS)
    return data, goal, settings.depth, method, settings.split, settings.seed, settings.key


def _data_labels(records: Sequence[Record]) -> list[str]:
    """Each record's. Tables of one name are told apart by the start of their fingerprints."""
    titles = {name: entry_label(name) for name in every_entry()}

    def title(record: Record) -> str:
        name = record.settings.dataset
        plain = name if record.data.group == "user" else titles.get(name, name)
        apart = [CV] * (record.settings.protocol != PAPER) + [goal_label(record.settings)]
        return f"{plain} ({named})" if (named := ", ".join(filter(None, apart))) else plain

    tables = defaultdict(set)
    for record in records:
        tables[title(record).casefold()].add(record.settings.fingerprint)
    return [
        title(r) + f" #{r.settings.fingerprint[:6]}" * (len(tables[title(r).casefold()]) > 1)
        for r in records
    ]


def _choices(settings: Settings) -> dict[str, Any]:
    """Without the terms of a goal, which belong to the label of the data."""
    in_label = goal_terms_of(settings)
    own = {name: value for name, value in settings.parameters.items() if name not in in_label}
    return {
        "method": settings.method,
        "solver": settings.solver,
        "time_limit": settings.time_limit,
        "version": settings.method_version,
        **{f".{name}": value for name, value in own.items()},
    }


def _identity(settings: Settings) -> str:
    return json.dumps(_choices(settings), sort_keys=True)


def _default_choices(settings: Settings) -> dict[str, Any]:
    config, method = Config(), METHODS.get(settings.method)
    return {
        "method": settings.method,
        "solver": settings.solver and config.solver,
        "time_limit": config.time_limit,
        "version": str(method.version) if method else settings.method_version,
        **{f".{name}": value for name, value in (method.defaults if method else {}).items()},
    }


def _variants(all_settings: Iterable[Settings]) -> dict[str, Variant]:
    """By identity. A label names the settings that tell it from others of its title."""
    examples, seeds = {}, defaultdict(set)
    for settings in all_settings:
        examples[identity := _identity(settings)] = settings
        seeds[identity].add(settings.seed)
    found: dict[str, Variant] = {}
    for identity, settings in examples.items():
        title, choices = method_title(settings.method), _choices(settings)
        rivals = [_choices(s) for s in examples.values() if method_title(s.method) == title]
        # A parameter that a rival has tuned is told apart by that word.
        differing = [
            key
            for key in choices
            if any(
                r.get(key) != choices[key] for r in rivals if key[1:] not in r.get(f".{GRID}", ())
            )
        ]
        defaults = _default_choices(settings)
        unusual = [key for key in choices if key not in defaults or defaults[key] != choices[key]]
        # A class of one's own has no default version, and two of them may share a name.
        always = ("method", "version") if settings.method not in METHODS else ()
        shown = [key for key in differing if key in (*unusual, *always)]
        if settings.method in RIVALS:  # Most of their runs end at the limit.
            shown = list(dict.fromkeys(["time_limit", *shown]))
        named = _describe(choices, shown)
        if settings.grid:
            grids = {str(r[f".{GRID}"]) for r in rivals if f".{GRID}" in r}
            over = f" over {_spelt_grid(settings)}" * (len(grids) > 1)
            named = ", ".join(filter(None, [named, f"tuned{over}"]))
        label = f"{title} ({named})" if named else title
        while any(variant.label == label for variant in found.values()):
            label += "'"
        notes = _describe(choices, unusual), _spelt_grid(settings)
        found[identity] = Variant(settings.method, label, *notes, tuple(sorted(seeds[identity])))
    return dict(
        sorted(found.items(), key=lambda item: (_position(item[1].method, METHODS), item[1].label))
    )


def _describe(choices: dict[str, Any], keys: Iterable[str]) -> str:
    return spelt_values({key.lstrip("."): choices[key] for key in keys if key != f".{GRID}"})


def spelt_values(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={_spelt(value)}" for name, value in values.items())


def _spelt_grid(settings: Settings) -> str:
    grid = sorted(settings.grid.items())
    return " and ".join(f"{name}={','.join(map(_spelt, values))}" for name, values in grid)


def _spelt(value: Any) -> str:
    return str(value).removesuffix(".0")
