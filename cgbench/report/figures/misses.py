"""Misses against false alarms, over a range of costs and floors."""

import pandas as pd
from matplotlib.figure import Figure

from cgbench.report.figures.style import add_legend, look, shown_name
from cgbench.report.results import Results
from cgbench.report.statistics.panels import Panel
from cgbench.report.tables.misses import beyond, goal_panels
from cgbench.trees.phrases import printable
from cgbench.wording import counted

TERMS = {"costs": "A miss costs more", "min_recall": "A floor on recall"}
ONE_NUMBER = r"^(?P<term>costs|min_recall)=(?:[^,]*:)?(?P<value>[\d.]+)$"
ALIKE = ["dataset", "fingerprint", "protocol", "depth", "split"]


def misses_against_alarms(figure: Figure, results: Results) -> str | None:
    found = goal_panels(results) if results.runs["goal"].nunique() > 1 else []
    if not found:
        return None
    runs = (
        pd.concat([panel.runs for panel in found])
        .drop_duplicates([*ALIKE, "goal", "variant", "seed"])
        .reset_index(drop=True)
    )
    trial, errors = [*ALIKE, "goal", "variant"], ["alarms", "misses"]
    runs[errors] = runs.groupby(trial)[errors].transform("mean")
    runs = runs.drop_duplicates(trial)
    # A line joins the goals that differ in one number, on the trials that all points share.
    runs = runs.join(runs["goal"].str.extract(ONE_NUMBER))
    runs = runs.dropna(subset="term")
    n_points = runs.groupby(ALIKE)["goal"].transform("size")
    runs = runs[n_points == runs.groupby(["goal", "variant"]).ngroups]
    if runs["goal"].nunique() < 2:
        return None
    _, runs = max(runs.groupby(["protocol", "depth"]), key=lambda part: len(part[1]))
    by_term = runs.groupby("term")
    figure.set_figheight(4.6)
    grid = figure.subplots(1, by_term.ngroups, sharex=True, sharey=True, squeeze=False)[0]
    for axes, (term, own) in zip(grid, by_term, strict=True):
        for at, variant in enumerate(results.in_order(own["variant"])):
            by_set = own[own["variant"] == variant].groupby(["goal", "value", "data"])
            means = by_set[["alarms", "misses"]].mean().groupby(["goal", "value"]).mean()
            means, style = (
                means.sort_index(level="value", key=pd.to_numeric),
                look(results, variant),
            )
            axes.plot(means["alarms"], means["misses"], label=shown_name(own, variant), **style)
            for (goal, _), point in means.iterrows():
                axes.annotate(
                    printable(goal.partition("=")[2]),
                    point,
                    (-6, -6) if at % 2 else (6, 6),
                    textcoords="offset points",
                    ha="right" if at % 2 else "left",
                    va="center",
                    fontsize=8,
                    color=style["color"],
                )
        axes.set(title=TERMS[term], xlabel="False alarms on the test rows (%)")
        axes.margins(0.1)
    grid[0].set_ylabel("Misses on the test rows (%)")
    add_legend(figure)
    sets = counted(runs["dataset"].nunique(), "data set")
    caption = f"Misses against false alarms, over {sets} {Panel([], runs).depths_in_words}."
    return beyond(runs, f"{caption} The numbers are the cost of a miss, or the floor.")
