"""An evaluation as tables, for the text and the page."""

import json

import numpy as np

from cgbench.model.evaluation.figures import Evaluation, OfClass
from cgbench.model.evaluation.intervals import Estimate
from cgbench.model.measures import Stakes
from cgbench.report.formats.text import paragraph, table_as_text
from cgbench.report.table import Cell, Column, Table, plain_cells
from cgbench.search.goal import ANY_DEPTH
from cgbench.wording import counted

INTERVAL, RULE_WIDTH = "95% interval", 72
PERCENT, COST = "z.1f", "Cost per row"


def as_text(found: Evaluation) -> str:
    opening = [title(found), *(f"Warning: {warning}" for warning in found.warnings)]
    tables = [*score_tables(found), rules_table(found), leaves_table(found), columns_table(found)]
    parts = map(table_as_text, tables)
    training = "\n".join(paragraph(f"{name}: {fact}", "  ") for name, fact in facts(found))
    return "\n\n\n".join(["\n\n".join(map(paragraph, opening)), *parts, training]) + "\n"


def title(found: Evaluation) -> str:
    return f"{found.model_file} on {counted(found.rows, 'labelled row')} of {found.file}"


def facts(found: Evaluation) -> list[tuple[str, str]]:
    """What the model was trained on, and how."""
    origin, classes = found.origin, [own for own in found.classes if own.training_rows]
    depth = "any depth" if origin.depth == ANY_DEPTH else f"depth {origin.depth}"
    settings = {**origin.parameters, "seed": origin.seed}
    spelt = (f"{key}={json.dumps(own, ensure_ascii=False)}" for key, own in settings.items())
    right = 100 * origin.train_correct / max(origin.rows, 1)
    by_class = ", ".join(f"{own.training_rows:,} of class {own.label!r}" for own in classes)
    return [
        ("Trained on", f"{origin.dataset}, {origin.rows:,} rows" + f": {by_class}" * bool(classes)),
        ("Target", found.target),
        ("Columns in the tree", ", ".join(own.name for own in found.columns if own.used) or "none"),
        ("Method", f"{origin.method} at {depth}, by cgbench {origin.cgbench}: {origin.status}"),
        ("Settings", ", ".join(spelt)),
        ("Training accuracy", f"{right:.1f}%"),
    ]


def score_tables(found: Evaluation) -> list[Table]:
    return [_scores(found), _confusion(found), _classes(found)]


def rules_table(found: Evaluation) -> Table:
    columns = [Column("Leaf"), Column("Class"), Column("Rule", width=RULE_WIDTH)]
    rows = [plain_cells(n, leaf.prediction, leaf.rule) for n, leaf in enumerate(found.leaves, 1)]
    return Table("rules", "Rules", columns, rows)


def leaves_table(found: Evaluation) -> Table:
    first, *others = {leaf.rate_of: None for leaf in found.leaves}
    rate = "Rate of the leaf's class (%)" if others else f"Rate of {first!r} (%)"
    predicted = "Predicted (weighted)" if found.weighted else "Predicted"
    columns = [Column("Leaf"), Column("Class")]
    columns += [Column(name, rate) for name in (predicted, "Observed", INTERVAL, "Training")]
    columns += [Column(""), Column("Rows")]
    columns += [Column(name, "Share of rows (%)") for name in ("Now", "Training")]
    rows = [
        plain_cells(number, leaf.prediction, leaf.predicted_rate)
        + _cells(leaf.observed_rate)
        + plain_cells(leaf.training_rate, "moved" if leaf.moved else "", leaf.rows)
        + plain_cells(leaf.share, leaf.training_share)
        for number, leaf in enumerate(found.leaves, start=1)
    ]
    table = Table("leaves", "Leaves", columns, rows, _leaf_notes(found))
    return table.only([at for at in range(len(table.columns)) if any(r[at].text for r in rows)])


def columns_table(found: Evaluation) -> Table:
    odd = [column for column in found.columns if column.missing or column.unseen]
    names = "Column", "In the tree", "Missing", "Some in training", "Unseen categories"
    said = {True: "yes", False: "no", None: "not stored"}
    rows = [
        plain_cells(c.name, said[c.used], c.missing, said[c.missing_in_training], c.unseen)
        for c in odd
    ]
    note = "The figures count rows. The other columns have none." if odd else "There are none."
    heading = "Missing values and unseen categories"
    return Table("columns", heading, [*map(Column, names)], rows, [note])


def _scores(found: Evaluation) -> Table:
    majority, notes = found.majority_rule, []
    nothing = Estimate()
    styles = {COST: Stakes(np.array(found.costs)).cost_style} if found.costs else {}
    # By measure: the tree's figure, and the majority rule's.
    figures = {
        "Accuracy (%)": (found.accuracy, majority.accuracy if majority else nothing),
        "AUC (%)": (found.auc, Estimate(50.0)),
        "Brier skill (%)": (found.brier_skill, Estimate(0.0)),
        COST: (found.cost, majority.cost if majority else nothing),
    }
    if found.goal:
        notes.append(f"The model's goal: {'; '.join(found.goal)}.")
    if found.costs and len(found.costs) < len(found.classes):
        notes.append("The cost leaves out the rows of unknown labels.")
    if majority:
        notes.append(
            f"The majority rule always says {majority.label!r}, the commonest in training."
        )
    if cheapest := found.cheapest_rule:
        value, ends = (cell.text for cell in _cells(cheapest.cost, styles[COST]))
        notes.append(
            f"In training, the cheapest constant answer was {cheapest.label!r}. "
            f"Here it costs {value} per row{f' ({ends})' * bool(ends)}."
        )
    for floored in (own for own in found.classes if own.floor):
        constant = Estimate(100.0 * (floored.label == majority.label)) if majority else nothing
        figures[f"Recall of {floored.label!r} (%)"] = floored.recall, constant
        notes.append(_verdict(floored))
    notes.append("The intervals take the rows as independent, and this tree as fixed.")
    rows = [
        [Cell(name), *(cell for one in pair for cell in _cells(one, styles.get(name, PERCENT)))]
        for name, pair in figures.items()
        if pair[0].value is not None
    ]
    columns = [Column(n, who) for who in ("Tree", "Majority rule") for n in ("Value", INTERVAL)]
    table = Table("scores", "Scores", [Column("Measure"), *columns], rows, notes)
    return table if majority else table.only([0, 1, 2])


def _verdict(own: OfClass) -> str:
    value, ends = own.recall
    if value is None or ends is None or own.floor is None:
        return f"No row has the class {own.label!r}, so the floor cannot be checked."
    verdict = f"The floor of {own.floor:g}% is {'kept' if value >= own.floor - 1e-9 else 'missed'}"
    return verdict + ", but lies within the interval" * (ends[0] <= own.floor <= ends[1]) + "."


def _confusion(found: Evaluation) -> Table:
    names = [own.label for own in found.classes]
    columns = [Column("True class"), *(Column(repr(name), "Predicted as") for name in names)]
    rows = [plain_cells(name, *row) for name, row in zip(names, found.confusion, strict=True)]
    return Table("confusion", "Confusion matrix", columns, rows)


def _classes(found: Evaluation) -> Table:
    measures = "Recall (%)", "Specificity (%)", "Precision (%)"
    columns = [Column(name, measure) for measure in measures for name in ("Value", INTERVAL)]
    rows = [
        plain_cells(own.label, own.rows)
        + [cell for one in (own.recall, own.specificity, own.precision) for cell in _cells(one)]
        for own in found.classes
    ]
    notes = [
        "Recall: the share of a class's rows that are found. Specificity: the share of the other "
        "rows that are not taken for it. Precision: the share of its predictions that are right."
    ]
    if majority := found.majority_rule:
        notes.append(
            f"The majority rule finds every row of {majority.label!r}, with a specificity of 0% "
            f"and a precision of {majority.accuracy.value:.1f}%. It finds no other class."
        )
    return Table("classes", "Classes", [Column("Class"), Column("Rows"), *columns], rows, notes)


def _leaf_notes(found: Evaluation) -> list[str]:
    if found.psi is None:
        return []
    moved = [number for number, leaf in enumerate(found.leaves, start=1) if leaf.moved]
    by_chance = (len(found.leaves) - 1) * (1 / found.rows + 1 / max(found.origin.rows, 1))
    return [
        f"{len(moved)} of {len(found.leaves)} leaves moved. A leaf has moved if its rate differs "
        "from that in training by more than chance explains.",
        f"The population stability index over the leaves is {found.psi:.3f}. Chance alone gives "
        f"about {by_chance:.3f}. By custom, under 0.1 is stable and over 0.25 is a large shift.",
    ]


def _cells(estimate: Estimate, style: str = PERCENT) -> list[Cell]:
    ends = " to ".join(format(end, style) for end in estimate.interval or ())
    return [Cell(estimate.value, style), Cell(ends)]
