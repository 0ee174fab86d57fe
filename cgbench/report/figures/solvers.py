"""The cactus plot of proofs, and the gap to the best known tree over time."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cgbench.report.figures.style import add_legend, look, plain_log_ticks, shown_name
from cgbench.report.results import Results
from cgbench.report.statistics.solving import PROVED, Contest, contests
from cgbench.trees.phrases import printable
from cgbench.wording import counted

MOST_PANELS, PANELS_IN_A_ROW = 6, 2
SHORTEST = 1e-4  # seconds: records have no more digits
N_MOMENTS = 400
TITLE_CHARACTERS = 52


def cactus(figure: Figure, results: Results) -> str | None:
    if not (found := contests(results, for_proofs=True)):
        return None
    for axes, contest, start in _panels(figure, found, step=-1):
        for variant, attempts in contest.attempts.items():
            proved = sorted((a.record.seconds, a.weight) for a in attempts if a.outcome == PROVED)
            seconds, weights = np.reshape(proved, (-1, 2)).T
            counts = np.cumsum([0, *weights, 0])
            axes.step(
                [start, *np.fmax(seconds, start), contest.limit],
                counts,
                where="post",
                label=shown_name(contest.runs, variant),
                markevery=list(range(1, len(counts) - 1, 1 + len(counts) // 80)) or [-1],
                markersize=4,
                clip_on=False,
                **look(results, variant),
            )
        axes.axhline(contest.n_problems, color="#999", lw=0.8, linestyle=":")
        axes.set(ylabel="Problems proved", ylim=(0, 1.04 * contest.n_problems))
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend(figure)
    return _caption(
        "Cactus plot: the problems that each method proves within a time. The dotted line is all "
        "problems, and the axis ends at the time limit.",
        found,
    )


def gap_over_time(figure: Figure, results: Results) -> str | None:
    if not (found := contests(results, for_proofs=False)):
        return None
    for axes, contest, start in _panels(figure, found, step=0):
        times = np.geomspace(start, contest.limit, N_MOMENTS)
        for variant in contest.attempts:
            _draw_gaps(axes, contest, variant, times, look(results, variant))
        axes.set_yscale("symlog", linthresh=1, linscale=0.5)
        axes.set_yticks([0, 1, 3, 10, 30, 100], ["0", "1", "3", "10", "30", "100"])
        axes.set(ylabel="Mean gap to the best known tree (%)", ylim=(-0.1, 120))
    add_legend(figure)
    return _caption(
        "The gap to the best known tree over time. A method without a history is one point, at "
        "its mean seconds and its last gap. Its faint line shows the runs as they end.",
        found,
    )


def _draw_gaps(
    axes: Any, contest: Contest, variant: str, times: np.ndarray, style: dict[str, Any]
) -> None:
    gaps = 100 * contest.mean(variant, lambda each: each.primal_gaps(times))
    name, line = shown_name(contest.runs, variant), style | {"marker": ""}
    if contest.has_history(variant):
        axes.step(times, gaps, where="post", label=name, lw=1.8, **line)
        return
    seconds = contest.mean(variant, lambda each: min(each.record.seconds, contest.limit))
    axes.step(times, gaps, where="post", lw=0.9, alpha=0.45, **line)
    point = style | {"linestyle": "", "markersize": 8, "clip_on": False, "zorder": 3}
    axes.plot(max(seconds, times[0]), gaps[-1], label=name, **point)


def _panels(
    figure: Figure, found: Sequence[Contest], step: int
) -> Iterator[tuple[Any, Contest, float]]:
    """Axes for each contest that is shown, and their first time: before any run's `step`."""
    machines = list(dict.fromkeys(contest.machine for contest in found))
    shown = found[:MOST_PANELS]
    n_columns = min(len(shown), PANELS_IN_A_ROW)
    n_rows = math.ceil(len(shown) / n_columns)
    figure.set_figheight(0.8 + 3.7 * n_rows)
    for at, contest in enumerate(shown, 1):
        axes = figure.add_subplot(n_rows, n_columns, at)
        firsts = [
            a.steps[step, 0] for own in contest.attempts.values() for a in own if len(a.steps)
        ]
        start = min(max(min(firsts, default=math.inf) / 2, SHORTEST), contest.limit / 10)
        lines = [", ".join(filter(None, [counted(contest.n_problems, "problem"), contest.kind]))]
        lines += [contest.machine] * (len(machines) > 1)
        title = "\n".join(textwrap.fill(printable(line), TITLE_CHARACTERS) for line in lines)
        axes.set_title(title, fontsize=10)
        axes.set(xscale="log", xlabel="Seconds", xlim=(start, contest.limit))
        plain_log_ticks(axes.xaxis)
        yield axes, contest, start


def _caption(text: str, found: Sequence[Contest]) -> str:
    if len({contest.machine for contest in found}) > 1:
        text += " Times from two machines do not compare."
    if len(found) > MOST_PANELS:
        text += f" These are the first {MOST_PANELS} of the table's {len(found)} groups of rows."
    return text
