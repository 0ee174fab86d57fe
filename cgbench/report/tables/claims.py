"""The claims of the paper's introduction and its sections 7.3 and 7.4, tested on our runs.

Accuracies enter as printed, to one decimal, as they did for the authors. A gain in percent is the
mean over data sets of the relative gain. OCT and BinOCT* are always the published figures.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from cgbench.data.catalogue import group_entries
from cgbench.report import published
from cgbench.report.published import DEPTHS
from cgbench.report.results import Results
from cgbench.report.table import Cell, Column, Table, plain_cells
from cgbench.report.tables.integrality import integrality_runs
from cgbench.wording import at_depths, joined

BINOCT, STAR = "binoct-star", "cart-star"

Figures = Sequence[float]


class Tested(NamedTuple):
    """A claim's figures: in the paper's text, by its tables, and here."""

    section: str
    claim: str
    stated: str
    in_its_tables: str
    ours: str
    holds: bool


@dataclass(frozen=True)
class Claim:
    """`measure` takes accuracies with (dataset, depth) for rows and (part, method) for columns.

    `words` is a format with a place for each of its figures.
    """

    text: str
    stated: str
    measure: Callable[[pd.DataFrame], Figures]
    holds: Callable[[Figures], bool]
    words: str


def _at_depths(figure: str, depths: Sequence[int] = DEPTHS) -> str:
    return f"{joined([figure] * len(depths))} {at_depths(depths)}"


def _wins_of(*titles: str) -> str:
    return ", ".join(f"{title} {{:.0f}}" for title in titles)


def _overall(measure: Callable[[pd.DataFrame], Figures]) -> Callable[[pd.DataFrame], Figures]:
    return lambda cells: [float(np.mean(measure(cells)))]


def _by_depth(values: pd.Series) -> list[float]:
    return list(values.groupby("depth").mean())


def _gain(part: str, method: str, over: str) -> Callable[[pd.DataFrame], Figures]:
    return lambda cells: _by_depth(100 * (cells[part, method] / cells[part, over] - 1))


def _wins(cells: pd.DataFrame, *methods: str) -> list[float]:
    rivals = cells[list(methods)]
    return list(rivals.eq(rivals.max(axis=1), axis=0).sum())


def _lead(cells: pd.DataFrame, over: str) -> pd.Series:
    return (cells["test", "cgh"] - cells["test", over]).round(1)


def _positive(figures: Figures) -> bool:
    return min(figures) > 0


def _falling(figures: Figures) -> bool:
    return bool((np.diff(figures) < 0).all())


def _at(cells: pd.DataFrame, *depths: int) -> pd.DataFrame:
    return cells[cells.index.isin(depths, level="depth")]


def _of(lead: pd.Series, *datasets: str) -> list[float]:
    return [lead[lead.index.isin([name], level="dataset")].mean() for name in datasets]


GAINS = _at_depths("{:+z.1f}%")
TRAINING_WINS = _wins_of("BinOCT*", "CGH", "CART")
TEST_WINS = _wins_of("BinOCT*", "OCT", "CGH", "CART")
OPENING_CLAIMS = (
    Claim(
        "On average, CGH tests better than OCT",
        "+2.4%",
        _overall(_gain("test", "cgh", "oct")),
        _positive,
        "{:+z.1f}%",
    ),
    Claim(
        "On average, CGH tests worse than BinOCT*",
        "-0.3%",
        _overall(_gain("test", "cgh", BINOCT)),
        lambda figures: figures[0] < 0,
        "{:+z.1f}%",
    ),
)
SMALL_CLAIMS = (
    Claim(
        "CGH trains better as the depth grows",
        "rising",
        lambda cells: _by_depth(cells["train", "cgh"]),
        lambda figures: _falling(figures[::-1]),
        _at_depths("{:.1f}%"),
    ),
    Claim(
        "CGH trains above 90% at depth 4",
        "over 90%",
        lambda cells: _by_depth(cells["train", "cgh"])[-1:],
        lambda figures: figures[0] > 90,
        "{:.1f}%",
    ),
    Claim(
        "CGH trains better than CART",
        GAINS.format(0.9, 2.7, 1.3),
        _gain("train", "cgh", "cart"),
        _positive,
        GAINS,
    ),
    Claim(
        "BinOCT* trains better than CGH",
        GAINS.format(1.3, 0.8, 1.2),
        _gain("train", BINOCT, "cgh"),
        _positive,
        GAINS,
    ),
    Claim(
        "Training wins rank BinOCT*, CGH, CART",
        TRAINING_WINS.format(36, 13, 5),
        lambda cells: _wins(cells["train"], BINOCT, "cgh", "cart"),
        _falling,
        TRAINING_WINS,
    ),
    Claim(
        "CGH tests better than CART",
        GAINS.format(0.4, 1.4, 0.7),
        _gain("test", "cgh", "cart"),
        _positive,
        GAINS,
    ),
    Claim(
        "CGH tests better than OCT",
        GAINS.format(0.3, 2.3, 4.6),
        _gain("test", "cgh", "oct"),
        _positive,
        GAINS,
    ),
    Claim(
        "CGH tests better than BinOCT* at depth 3 only",
        GAINS.format(-1.4, 0.7, -0.2),
        _gain("test", "cgh", BINOCT),
        lambda figures: figures[0] < 0 < figures[1] and figures[2] < 0,
        GAINS,
    ),
    Claim(
        "Test wins rank BinOCT*, OCT, CGH, CART",
        TEST_WINS.format(16, 11, 10, 6),
        # The paper gives no count for CART(BD), but lets it take wins from the others.
        lambda cells: _wins(cells["test"], BINOCT, "oct", "cgh", "cart", "cart-bd")[:-1],
        _falling,
        TEST_WINS,
    ),
    Claim(
        "At depth 4, CGH tests over a point worse than it trains",
        "lower",
        lambda cells: _by_depth(cells["train", "cgh"] - cells["test", "cgh"])[-1:],
        lambda figures: figures[0] > 1,
        "by {:z.1f} points",
    ),
)
LARGE_CLAIMS = (
    Claim(
        "At depth 2, CGH leads CART and CART*",
        "slightly",
        lambda cells: [_lead(_at(cells, 2), over).mean() for over in ("cart", STAR)],
        _positive,
        "CART by {:z.2f} points, CART* by {:z.2f}",
    ),
    Claim(
        "At depths 3 and 4, CART* leads CGH on average",
        "leads",
        lambda cells: _by_depth(-_lead(cells, STAR))[1:],
        _positive,
        "by {:z.1f} points at depth 3, {:z.1f} at depth 4",
    ),
    Claim(
        "At depths 3 and 4, CGH has more wins than CART*",
        "more",
        lambda cells: _wins(_at(cells, 3, 4)["test"], "cgh", STAR, "cart")[:2],
        _falling,
        _wins_of("CGH", "CART*"),
    ),
    Claim(
        "At depth 3, CGH wins on all data sets but one",
        "5 of 6 data sets",
        lambda cells: [_wins(_at(cells, 3)["test"], "cgh", STAR, "cart")[0], len(_at(cells, 3))],
        lambda figures: figures[0] >= figures[1] - 1,
        "{:.0f} of {:.0f} data sets",
    ),
    Claim(
        "CGH improves over half of CART's results",
        "over half",
        lambda cells: [(_lead(cells, "cart") > 0).sum(), len(cells)],
        lambda figures: 2 * figures[0] > figures[1],
        "{:.0f} of {:.0f} results",
    ),
    Claim(
        "CGH leads CART on average",
        "by 0.34 points",
        lambda cells: [_lead(cells, "cart").mean()],
        _positive,
        "by {:z.2f} points",
    ),
    Claim(
        "CGH gains under 0.05 points on Default credit and HTRU_2",
        "no gain",
        lambda cells: _of(_lead(cells, "cart"), "default-credit", "htru2"),
        lambda figures: max(figures) < 0.05,
        "{:z.2f} on Default credit, {:z.2f} on HTRU_2",
    ),
    Claim(
        "CGH leads CART* in most results",
        "most",
        lambda cells: [(_lead(cells, STAR) > 0).sum(), len(cells)],
        lambda figures: 2 * figures[0] > figures[1],
        "{:.0f} of {:.0f} results",
    ),
    Claim(
        "CART* leads CGH by over a point on Letter recognition",
        "by much",
        lambda cells: _of(-_lead(cells, STAR), "letter"),
        lambda figures: figures[0] > 1,
        "by {:z.1f} points",
    ),
)


def as_cells(accuracies: pd.Series, datasets: Sequence[str]) -> pd.DataFrame:
    """Accuracies of these data sets, as a claim's `measure` takes them."""
    cells = accuracies.map(lambda value: round(value, 1)).unstack(["part", "method"])
    return _at(cells[cells.index.isin(datasets, level="dataset")], *DEPTHS)


def _sections(results: Results) -> Iterator[tuple[str, str, Sequence[Claim], list[str]]]:
    """Each section's group, claims and complete data sets, if at least half are complete."""
    for section, group, claims, methods in (
        ("1", "small", OPENING_CLAIMS, ("cart", "cgh")),
        ("7.3", "small", SMALL_CLAIMS, ("cart", "cgh")),
        ("7.4", "large", LARGE_CLAIMS, ("cart", STAR, "cgh")),
    ):
        names = [entry.name for entry in group_entries(group)]
        ran = [
            name
            for name in names
            if all((name, k, m, "test") in results.means.index for k in DEPTHS for m in methods)
        ]
        if 2 * len(ran) >= len(names):
            yield section, group, claims, ran


def tested_claims(results: Results) -> list[Tested]:
    rows = []
    paper = published.accuracies()
    only_published = paper[paper.index.isin(published.PUBLISHED_ONLY, level="method")]
    for section, _, claims, ran in _sections(results):
        measured = results.means[~results.means.index.isin(published.RIVALS, level="method")]
        ours = as_cells(pd.concat([measured, only_published]), ran)
        printed = as_cells(paper, ran)
        for claim in claims:
            figures, theirs = claim.measure(ours), claim.measure(printed)
            if not np.isnan(figures).any():
                texts = claim.words.format(*theirs), claim.words.format(*figures)
                rows.append(Tested(section, claim.text, claim.stated, *texts, claim.holds(figures)))
    if rows:
        rows += _claims_on_time(results)
    return [*rows, *_claims_on_integrality(results)]


def claims_table(results: Results) -> list[Table]:
    rows = tested_claims(results)
    notes = [
        f"Section {section}: {len(ran)} of the {len(group_entries(group))} {group} sets."
        for section, group, _, ran in _sections(results)
    ]
    if notes:
        timed = results.principal.query("follows_paper and method in ('cart', 'cgh')")
        notes += [published.FASTER_ROUTE, *results.machine_notes(timed)]
    notes += [
        "Stated: in the paper's text. Its tables: recomputed from the published figures of the "
        "same data sets. A figure such as +2.4% is the mean relative gain in accuracy of the "
        "method that is named first. A claim holds if its direction or ranking does, whatever "
        "the size."
    ]
    columns = [Column("Sec."), Column("Claim", width=28)]
    columns += [Column(name, width=17) for name in ("Stated", "Its tables", "Ours")]
    columns.append(Column("Holds"))
    cells = [[*plain_cells(*row[:-1]), Cell("yes" if row[-1] else "no")] for row in rows]
    return [Table("claims", "The paper's claims", columns, cells, notes, keys=2)] if rows else []


def _claims_on_time(results: Results) -> Iterator[Tested]:
    runs = results.principal[results.principal["follows_paper"]]
    cart = runs.loc[runs["method"] == "cart", "seconds"].mean()
    yield Tested("7.4", "CART takes well under a second", "0.1 s", "", f"{cart:.2f} s", cart < 0.5)
    cgh = runs[(runs["method"] == "cgh") & (runs["group"] == "small")]
    if not cgh.empty:
        in_time = int(((cgh["status"] != "time-limit") & (cgh["seconds"] < 600)).sum())
        text, ours = "On small sets, CGH ends within 10 minutes", f"{in_time} of {len(cgh)} runs"
        yield Tested("7.4", text, "all runs", "", ours, in_time == len(cgh))
        seconds = cgh[cgh["depth"].isin(DEPTHS)].groupby("depth")["seconds"].mean()
        ours = _at_depths("{:.1f} s", list(seconds.index)).format(*seconds)
        text = "CGH takes longer as the depth grows"
        yield Tested("7.4", text, "rising", "", ours, _falling(list(seconds)[::-1]))


def _claims_on_integrality(results: Results) -> Iterator[Tested]:
    runs = integrality_runs(results).dropna(subset="lp_value")
    runs = runs[runs["depth"].isin(DEPTHS)]
    runs = runs[runs["variant"].isin(runs["variant"].mode().head(1))]
    if 2 * len(runs) < len(DEPTHS) * published.INTEGRALITY_RUNS:
        return
    shares = 100 * runs.groupby("depth")["integer"].mean()
    text = "LP solutions are all integer at depth 2, and fewer deeper down"
    stated = _at_depths("{}%").format(100, 77, 57)
    ours = _at_depths("{:.0f}%", list(shares.index)).format(*shares)
    yield Tested("7.4", text, stated, "", ours, shares.iloc[0] == 100 and _falling(list(shares)))
    overall = 100 * runs["integer"].mean()
    yield Tested("7.4", "Most LP solutions are integer", "78%", "", f"{overall:.0f}%", overall > 50)
