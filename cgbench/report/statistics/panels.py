"""Which runs may be set side by side: those on the same data, depth and split.

That is a trial. It counts once, with the mean of its seeds.
"""

from dataclasses import dataclass

import pandas as pd

from cgbench.learners.parameters import shown_depth
from cgbench.wording import at_depths

TRIAL = ["data", "depth", "split"]  # The label `data` tells protocols apart, too.


@dataclass(frozen=True, eq=False)
class Panel:
    """Scored runs in which each of the `variants` has every trial."""

    variants: list[str]
    runs: pd.DataFrame

    @property
    def n_sets(self) -> int:
        return self.runs["data"].nunique()

    @property
    def depths(self) -> list[int]:
        return sorted(map(int, set(self.runs["depth"])))

    @property
    def depths_in_words(self) -> str:
        return at_depths([*map(shown_depth, self.depths)])

    def at_every_depth(self) -> "Panel":
        """Without the splits that lack a depth, so that depths compare too."""
        depths = self.runs.groupby(["data", "split"])["depth"].transform("nunique")
        return Panel(self.variants, self.runs[depths == len(self.depths)])

    @property
    def size(self) -> int:
        """Its trials times its variants, which further seeds do not add to."""
        return len(self.runs.drop_duplicates([*TRIAL, "variant"]))

    def within_depth(self) -> "Panel":
        """Without the learners of any depth, which take no rank."""
        runs = self.runs[~self.runs["any_depth"]]
        return Panel([name for name in self.variants if name in set(runs["variant"])], runs)

    def by_set(self, column: str) -> pd.DataFrame:
        """Means by [data set, variant]; missing where a run has no such figure."""
        runs = self.runs.astype({column: float})
        is_lacking = runs[column].isna().groupby([runs[key] for key in (*TRIAL, "variant")]).any()
        values = runs.groupby([*TRIAL, "variant"])[column].mean().mask(is_lacking)
        values = values.unstack("variant")[self.variants]
        return values.groupby("data").mean().mask(values.isna().groupby("data").any())


def panels(runs: pd.DataFrame, order: list[str], column: str) -> list[Panel]:
    """Panels that show each variant on as many trials as possible, the largest first.

    The most trials that a variant shares with another make a panel, of all variants that have
    them. So one that ran on few trials gets a further panel, and takes nothing from the others'.
    The trials that all share make one too. A variant is alone only if it shares none.
    A run counts if it has a figure in `column`.
    """
    scored = runs.dropna(subset=column)
    trials = pd.Series(
        list(zip(*(scored[key] for key in TRIAL), strict=True)), scored.index, object
    )
    own = {label: frozenset(trials[scored["variant"] == label]) for label in order}
    own = {label: its for label, its in own.items() if its}
    if not own:
        return []

    def members(shared: frozenset[tuple[str, int, int]]) -> list[str]:
        return [label for label, its in own.items() if shared <= its]

    candidates = [frozenset.intersection(*own.values())]
    for label, its in own.items():
        overlap = max((its & own[other] for other in own if other != label), key=len, default=None)
        candidates.append(overlap or its)
    return [
        Panel(
            members(shared), scored[trials.isin(shared) & scored["variant"].isin(members(shared))]
        )
        for shared in sorted(dict.fromkeys(filter(None, candidates)), key=len, reverse=True)
    ]


def shared_runs(runs: pd.DataFrame, order: list[str], column: str) -> pd.DataFrame:
    """Those of the fullest panel, so that means compare between methods and between depths."""
    found = (panel.at_every_depth() for panel in panels(runs, order, column))
    return max(found, key=lambda panel: panel.size, default=Panel([], runs[:0])).runs


def leads_by_set(runs: pd.DataFrame, leader: str, other: str, column: str) -> pd.Series:
    """Each data set's mean lead, over the trials in which both have a score."""
    return _paired(runs, leader, other, column).groupby("data").mean()


def shared_depths(runs: pd.DataFrame, leader: str, other: str, column: str) -> list[int]:
    paired = _paired(runs, leader, other, column)
    return sorted(map(int, paired.index.unique("depth")))


def count_unscored(runs: pd.DataFrame, column: str, *variants: str) -> int:
    """The trials in which one of these variants was run, and gave no score."""
    unscored = runs[runs["variant"].isin(variants) & runs[column].isna()]
    return len(unscored.drop_duplicates(TRIAL))


def by_trial(runs: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """These columns of one variant's runs, with the mean of each trial's seeds."""
    return runs.groupby(TRIAL)[columns].mean()


def means_by_seed(runs: pd.DataFrame, column: str) -> pd.Series:
    """Of one variant's runs, on the trials that have every seed. Each data set counts once."""
    values = runs.dropna(subset=column).pivot(index=TRIAL, columns="seed", values=column)
    return values.dropna().groupby("data").mean().mean().dropna()


def seed_spread(runs: pd.DataFrame, column: str) -> float | None:
    """The standard deviation of those means, if there are several."""
    means = means_by_seed(runs, column) if runs["seed"].nunique() > 1 else ()
    return float(pd.Series(means).std()) if len(means) > 1 else None


def _over_seeds(scores: pd.Series) -> pd.Series:
    return scores if scores.index.is_unique else scores.groupby(TRIAL).mean()


def _paired(runs: pd.DataFrame, leader: str, other: str, column: str) -> pd.Series:
    scores, variants = runs[[*TRIAL, column]].set_index(TRIAL)[column], runs["variant"].to_numpy()
    first, second = (_over_seeds(scores[variants == name]) for name in (leader, other))
    return (first - second).dropna()
