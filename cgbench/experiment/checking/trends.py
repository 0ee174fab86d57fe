"""What only a method's runs together can show: a small shift in one direction, or a slowdown."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import stats

from cgbench.experiment.checking.tolerances import PRINTED, Pair, tolerances

LEVEL = 0.002
LEAST_RUNS = 5
TIMING_NOISE = 0.05  # seconds over all of a method's runs
TIMING_NOISE_OF_A_RUN = 1.0


def mean_shifts(pairs: Sequence[Pair]) -> Iterator[tuple[str, str, str]]:
    """The measures whose changes lean one way. Ties would move them up as often as down."""
    figures: dict[str, list[tuple[float, float, float]]] = {}
    for pair in pairs:
        for name, room in tolerances(pair).items():
            if room and pair.now[name] is not None and np.isfinite(pair.then[name] + room):
                figures.setdefault(name, []).append((pair.then[name], pair.now[name], room))
    for name, runs in figures.items():
        then, now, room = np.transpose(runs)
        # In units of its tolerance, a change on a small data set weighs as one on a large set.
        changes = np.where(abs(now - then) > PRINTED, (now - then) / room, 0)
        if len(runs) >= LEAST_RUNS and (p := _p_of_no_shift(changes)) < LEVEL:
            yield (
                f"mean {name} of {len(runs)} runs",
                f"{then.mean():.2f}",
                f"{now.mean():.2f} ({np.mean(now - then):+.2f}, p = {p:.1g})",
            )


def _p_of_no_shift(changes: np.ndarray) -> float:
    """The lesser of Student's and the sign test's: one sees few like changes, one many unlike."""
    if not changes.any():
        return 1.0
    error = max(changes.std(ddof=1), 1e-9) / np.sqrt(len(changes))
    by_size = 2 * stats.t.sf(abs(changes.mean()) / error, len(changes) - 1)
    by_sign = stats.binomtest(int((changes > 0).sum()), int(np.count_nonzero(changes))).pvalue
    return float(min(by_size, by_sign))


def slowdown(pairs: Sequence[Pair], factor: float) -> Iterator[tuple[str, str, str]]:
    """Of these runs together, or else of single ones. The baseline has their seconds."""
    then, now = np.transpose([(pair.then["seconds"], pair.now["seconds"]) for pair in pairs])
    if now.sum() > factor * then.sum() + TIMING_NOISE:
        yield f"seconds of {len(pairs)} run(s)", f"{then.sum():.3f}", f"{now.sum():.3f}"
        return
    for at in np.flatnonzero(now > factor * then + TIMING_NOISE_OF_A_RUN).tolist():
        yield f"seconds of {pairs[at].now['record'].settings}", f"{then[at]:.3f}", f"{now[at]:.3f}"
