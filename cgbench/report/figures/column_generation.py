"""The time that `cgh` takes, and the course of one of its runs."""

import numpy as np
from matplotlib.figure import Figure

from cgbench.report.figures.style import (
    LOOKS,
    add_legend,
    plain_log_ticks,
)
from cgbench.report.published import FASTER_ROUTE
from cgbench.report.results import Results

DEPTH_FILLS = ("none", "left", "full", "top", "right", "bottom")


def cgh_seconds(figure: Figure, results: Results) -> str | None:
    runs = results.principal.query("section == 'small' and method == 'cgh'")
    if runs.empty:
        return None
    seconds = runs.pivot_table("seconds", "data", "depth", sort=False).sort_index(axis=1)
    figure.set_figheight(1.5 + 0.27 * len(seconds))
    axes = figure.subplots()
    colour, marker = LOOKS["cgh"]
    for at, depth in enumerate(seconds):
        fill = DEPTH_FILLS[at % len(DEPTH_FILLS)]
        points, label = (seconds[depth], seconds.index), f"Depth {depth}"
        axes.plot(*points, label=label, color=colour, marker=marker, fillstyle=fill, ls="")
    axes.set(xscale="log", xlabel="Seconds per split", ylim=(len(seconds) - 0.5, -0.5))
    plain_log_ticks(axes.xaxis)
    add_legend(figure)
    caption = "Figure 2: computation time of CGH on the small data sets."
    return " ".join([caption, FASTER_ROUTE, *results.machine_notes(runs)])


def course(figure: Figure, results: Results) -> str | None:
    runs = [run for run in results.compared.itertuples() if "course" in run.record.details]
    if not runs:
        return None
    run = max(runs, key=lambda run: run.record.details["rounds"])
    course = run.record.details["course"]
    seconds, bound, best = np.array([*course, (run.seconds, *course[-1][1:])]).T
    axes = figure.subplots()
    axes.axvspan(0, seconds[0], color="#f0f0f0", zorder=0, label="Threshold sampling")
    axes.step(seconds, bound, where="post", color="#666", label="Upper bound")
    axes.step(seconds, best, where="post", color=LOOKS["cgh"][0], label="Best tree")
    axes.set(xlabel="Seconds", ylabel="Training rows right", xlim=(0, None))
    add_legend(figure)
    return (
        f"The course of the column generation run with the most rounds: {run.data}, depth "
        f"{run.depth}, split {run.split}; from {best[0]:g} (CART) to {best[-1]:g}, {run.status}."
    )
