"""Whether the paper reproduces, in a few sentences."""

from collections.abc import Iterator, Sequence

import pandas as pd

from cgbench.data.catalogue import catalogue
from cgbench.data.protocols import N_SPLITS
from cgbench.report.published import DEPTHS
from cgbench.report.results import PART_TITLES, Results, entry_label, method_title
from cgbench.report.tables.agreement import CLOSE, differences, printed_distance
from cgbench.report.tables.claims import tested_claims
from cgbench.wording import agreeing, at_depths, counted


def reproduction(results: Results) -> Iterator[str]:
    """Nothing if none of the paper's methods was run on its sets and depths."""
    runs, compared = results.compared, differences(results)
    if compared.empty:
        runs = runs[runs["follows_paper"] & runs["depth"].isin(DEPTHS)]
        if (runs["method"] == "cgh").any():
            yield (
                f"These runs cannot tell whether the paper reproduces: it gives means over "
                f"{N_SPLITS} splits, and no data set has them all here."
            )
        return
    distances, holds = printed_distance(compared), [claim.holds for claim in tested_claims(results)]
    is_cgh = distances.index.isin(["cgh"], level="method")
    said = [_verdict(distances, holds)]
    if is_cgh.any():
        said += [
            _closeness(distances[is_cgh], "CGH"),
            *_with_cart_instead(results, compared[is_cgh]),
        ]
    if holds:
        verb = agreeing(sum(holds), "holds", "hold")
        said.append(f"Of {counted(len(holds), 'claim')} in its text, {sum(holds)} {verb} here.")
    yield " ".join(said)
    details = [_closeness(distances[~is_cgh], "baseline")] if not is_cgh.all() else []
    if details := details + [_furthest(compared)] * bool(distances.max() > CLOSE):
        yield " ".join(details)


def _with_cart_instead(results: Results, of_cgh: pd.DataFrame) -> Iterator[str]:
    """CGH often ends near CART's tree, so being close to its figures may show little."""
    cells = of_cgh.rename(index={"cgh": "cart"}, level="method")
    cells = cells.assign(ours=results.means.reindex(cells.index))
    if cells["ours"].isna().any():
        return
    distances = printed_distance(cells)
    if len(distances) == 1:
        yield f"Our CART in CGH's place would be {distances.iloc[0]:.1f} points from it."
    else:
        close = f"{(distances <= CLOSE).sum()} of the {len(distances)}"
        yield f"With our CART in CGH's place, {close} would be within {CLOSE} points."


def _verdict(distances: pd.Series, holds: Sequence[bool]) -> str:
    """Each method counts apart, so that a faithful CART cannot make up for CGH."""
    shares = (distances <= CLOSE).groupby("method").mean()
    if "cgh" not in shares:
        return "Only the paper's baselines can be compared here, and not its own method, CGH."
    tests = [*shares, *([sum(holds) / len(holds)] if holds else [])]
    if min(tests) == 1:
        outcome = "reproduces"
    elif min(tests) > 0.5:
        outcome = "mostly reproduces"
    else:
        outcome = "reproduces only in part" if shares["cgh"] else "does not reproduce"
    cells = distances.xs("cgh", level="method").index
    names, depths = cells.unique("dataset"), sorted(cells.unique("depth"))
    sets = f"{len(names)} of its {len(catalogue())} data sets"
    scope = entry_label(names[0]) if len(names) == 1 else sets
    return f"The paper {outcome}, judging by {scope} {at_depths(depths)}."


def _closeness(distances: pd.Series, kind: str) -> str:
    equal, close = int((distances == 0).sum()), int((distances <= CLOSE).sum())
    if len(distances) == 1:
        match = "matches ours" if equal else f"differs from ours by {distances.iloc[0]:.1f} points"
        return f"The one {kind} accuracy that can be compared {match}."

    def so_many(count: int, singular: str, plural: str) -> str:
        number = {0: "none", len(distances): "all"}.get(count, count)
        return f"{number} {plural if count > 1 else singular}"

    within = f"{so_many(close, 'is', 'are')} within {CLOSE} points of ours"
    exactly = f", and {so_many(equal, 'matches', 'match')} to the printed decimal" * bool(close)
    return f"Of the {len(distances)} {kind} accuracies that can be compared, {within}{exactly}."


def _furthest(compared: pd.DataFrame) -> str:
    dataset, depth, method, part = key = compared["difference"].abs().idxmax()
    return (
        f"The largest difference is in {method_title(method)}'s {PART_TITLES[part].lower()} "
        f"accuracy on {entry_label(dataset)} at depth {depth}: {compared['ours'][key]:.1f}% here "
        f"and {compared['paper'][key]:.1f}% in the paper."
    )
