"""The claims of the paper's sections 7.3 and 7.4, tested on our runs.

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
    """`measure` takes accuracies with (dataset, depth) for rows and (part, method) for columns."""

    text: str
    stated: str
    measure: Callable[[pd.DataFrame], Figures]
    holds: Callable[[Figures], bool]
    style: str = "z.1f"

    def spell(self, figures: Figures) -> str:
        return ", ".join(format(figure, self.style) for figure in figures)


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


SMALL_CLAIMS = (
    Claim(
        "CGH trains better as the depth grows (mean %)",
        "rising",
        lambda cells: _by_depth(cells["train", "cgh"]),
        lambda figures: _falling(figures[::-1]),
    ),
    Claim(
        "CGH trains above 90% at depth 4",
        "over 90",
        lambda cells: _by_depth(cells["train", "cgh"])[-1:],
        lambda figures: figures[0] > 90,
    ),
    Claim(
        "CGH trains better than CART (%)", "0.9, 2.7, 1.3", _gain("train", "cgh", "cart"), _positive
    ),
    Claim(
        "BinOCT* trains better than CGH (%)",
        "1.3, 0.8, 1.2",
        _gain("train", BINOCT, "cgh"),
        _positive,
    ),
    Claim(
        "Training wins rank BinOCT*, CGH, CART",
        "36, 13, 5",
        lambda cells: _wins(cells["train"], BINOCT, "cgh", "cart"),
        _falling,
        ".0f",
    ),
    Claim(
        "CGH tests better than CART (%)", "0.4, 1.4, 0.7", _gain("test", "cgh", "cart"), _positive
    ),
    Claim("CGH tests better than OCT (%)", "0.3, 2.3, 4.6", _gain("test", "cgh", "oct"), _positive),
    Claim(
        "CGH tests better than BinOCT* at depth 3 only (%)",
        "-1.4, 0.7, -0.2",
        _gain("test", "cgh", BINOCT),
        lambda figures: figures[0] < 0 < figures[1] and figures[2] < 0,
    ),
    Claim(
        "Test wins rank BinOCT*, OCT, CGH, CART",
        "16, 11, 10, 6",
        # The paper gives no count for CART(BD), but lets it take wins from the others.
        lambda cells: _wins(cells["test"], BINOCT, "oct", "cgh", "cart", "cart-bd")[:-1],
        _falling,
        ".0f",
    ),
    Claim(
        "At depth 4, CGH tests over a point worse than it trains",
        "lower",
        lambda cells: _by_depth(cells["train", "cgh"] - cells["test", "cgh"])[-1:],
        lambda figures: figures[0] > 1,
    ),
)
LARGE_CLAIMS = (
    Claim(
        "At depth 2, CGH leads CART and CART* (points)",
        "slightly",
        lambda cells: [_lead(_at(cells, 2), over).mean() for over in ("cart", STAR)],
        _positive,
        "z.2f",
    ),
    Claim(
        "At depths 3 and 4, CART* leads CGH on average (points)",
        "leads",
        lambda cells: _by_depth(-_lead(cells, STAR))[1:],
        _positive,
    ),
    Claim(
        "At depths 3 and 4, CGH has more wins than CART*",
        "more",
        lambda cells: _wins(_at(cells, 3, 4)["test"], "cgh", STAR, "cart")[:2],
        _falling,
        ".0f",
    ),
    Claim(
        "At depth 3, CGH wins on all sets but one (wins, sets)",
        "5, 6",
        lambda cells: [_wins(_at(cells, 3)["test"], "cgh", STAR, "cart")[0], len(_at(cells, 3))],
        lambda figures: figures[0] >= figures[1] - 1,
        ".0f",
    ),
    Claim(
        "CGH improves over half of CART's results (improved, cells)",
        "over half",
        lambda cells: [(_lead(cells, "cart") > 0).sum(), len(cells)],
        lambda figures: 2 * figures[0] > figures[1],
        ".0f",
    ),
    Claim(
        "CGH leads CART on average (points)",
        "0.34",
        lambda cells: [_lead(cells, "cart").mean()],
        _positive,
        "z.2f",
    ),
    Claim(
        "CGH gains under 0.05 points on Default credit and HTRU_2",
        "none",
        lambda cells: _of(_lead(cells, "cart"), "default-credit", "htru2"),
        lambda figures: max(figures) < 0.05,
        "z.2f",
    ),
    Claim(
        "CGH leads CART* in most cells (leads, cells)",
        "most",
        lambda cells: [(_lead(cells, STAR) > 0).sum(), len(cells)],
        lambda figures: 2 * figures[0] > figures[1],
        ".0f",
    ),
    Claim(
        "CART* leads CGH by over a point on Letter recognition",
        "much",
        lambda cells: _of(-_lead(cells, STAR), "letter"),
        lambda figures: figures[0] > 1,
    ),
)


def as_cells(accuracies: pd.Series, datasets: Sequence[str]) -> pd.DataFrame:
    """Accuracies of these data sets, as a claim's `measure` takes them."""
    cells = accuracies.map(lambda value: round(value, 1)).unstack(["part", "method"])
    return _at(cells[cells.index.isin(datasets, level="dataset")], *DEPTHS)


def _sections(results: Results) -> Iterator[tuple[str, str, Sequence[Claim], list[str]]]:
    """Each section's group, claims and complete data sets, if these are half of it or more."""
    for section, group, claims, methods in (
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
                texts = claim.spell(theirs), claim.spell(figures)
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
        "same data sets. Three figures are for depths 2, 3 and 4. A gain in % is the mean of "
        "relative gains. A claim holds if its direction or ranking does, whatever the size."
    ]
    columns = [Column("Sec."), Column("Claim", width=32)]
    columns += map(Column, ("Stated", "Its tables", "Ours", "Holds"))
    cells = [[*plain_cells(*row[:-1]), Cell("yes" if row[-1] else "no")] for row in rows]
    return [Table("claims", "The paper's claims", columns, cells, notes, keys=2)] if rows else []


def _claims_on_time(results: Results) -> Iterator[Tested]:
    runs = results.principal[results.principal["follows_paper"]]
    cart = runs.loc[runs["method"] == "cart", "seconds"].mean()
    yield Tested(
        "7.4", "CART takes well under a second (mean s)", "0.1", "", f"{cart:.2f}", cart < 0.5
    )
    cgh = runs[(runs["method"] == "cgh") & (runs["group"] == "small")]
    if not cgh.empty:
        in_time = int(((cgh["status"] != "time-limit") & (cgh["seconds"] < 600)).sum())
        text = "On small sets, CGH ends within 10 minutes"
        yield Tested("7.4", text, "all", "", f"{in_time} of {len(cgh)}", in_time == len(cgh))
        seconds = list(cgh[cgh["depth"].isin(DEPTHS)].groupby("depth")["seconds"].mean())
        ours = ", ".join(f"{mean:.1f}" for mean in seconds)
        text = "CGH takes longer as the depth grows (mean s)"
        yield Tested("7.4", text, "rising", "", ours, _falling(seconds[::-1]))


def _claims_on_integrality(results: Results) -> Iterator[Tested]:
    runs = integrality_runs(results).dropna(subset="lp_value")
    runs = runs[runs["depth"].isin(DEPTHS)]
    runs = runs[runs["variant"].isin(runs["variant"].mode().head(1))]
    if 2 * len(runs) < len(DEPTHS) * published.INTEGRALITY_RUNS:
        return
    shares = list(100 * runs.groupby("depth")["integer"].mean())
    text = "LP solutions are all integer at depth 2, and fewer deeper down (%)"
    ours = ", ".join(f"{share:.0f}" for share in shares)
    yield Tested("7.4", text, "100, 77, 57", "", ours, shares[0] == 100 and _falling(shares))
    overall = 100 * runs["integer"].mean()
    yield Tested(
        "7.4", "Most LP solutions are integer (%)", "78", "", f"{overall:.0f}", overall > 50
    )
