"""Records with chosen figures, for testing what the report makes of them."""

import json
from dataclasses import replace

from cgbench.experiment.methods import METHODS
from cgbench.experiment.storage.record import DataFacts, Record, Scores, Settings
from cgbench.report.document import Report
from cgbench.report.selection import Selection
from cgbench.trees.coded import Coded
from cgbench.trees.describing import described

ROWS = 1000


def with_margins(tree, rows):
    """As a fit on these rows stores them."""
    coded = rows if isinstance(rows, Coded) else Coded.of_numbers(rows)
    return replace(tree, margins=described(tree, rows, tree.predict(rows), coded).margins)


def chain(depth):
    """A stored tree of this depth, whose `depth + 1` leaves cannot be merged."""
    nodes = range(2 * depth + 1)
    is_split = [node % 2 == 0 and node < 2 * depth for node in nodes]
    return {
        "feature": [0 if split else -1 for split in is_split],
        "threshold": [float(node) for node in nodes],
        "left": [node + 1 if is_split[node] else -1 for node in nodes],
        "right": [node + 2 if is_split[node] else -1 for node in nodes],
        "label": [node % 2 for node in nodes],
        "weights": [[1.0, 1.0] if node else [ROWS / 2, ROWS / 2] for node in nodes],
    }


def record(method, dataset="a.csv", depth=3, split=0, *, test=80.0, train=90.0, **changes):
    """Accuracies are in percent; `test=None` gives a run that was stopped without a score.

    `changes` are fields of the settings or of the record, or `group`, or the method's parameters.
    """
    known = METHODS.get(method)
    version, defaults = (str(known.version), known.defaults) if known else ("1", {})
    settings = Settings(dataset, f"of-{dataset}", depth, split, method, version, {}, 0, None, 600.0)
    facts = DataFacts(changes.pop("group", "user"), 4 * ROWS, 1, ["no", "yes"])
    made = Record(settings, facts, "time-limit", 1.0, "2026-01-01T00:00:00", error="stopped")
    if test is not None:
        right, trained = round(test * ROWS / 100), round(train * ROWS / 100)
        scores = Scores(ROWS, trained, float(trained), [[right, ROWS - right], [0, 0]])
        tree = {"tree": chain(depth), "leaves": depth + 1, "feature_names": ["x"]}
        made = replace(made, status="done", scores=scores, error=None, **tree)
    of_record = {name: changes.pop(name) for name in vars(made) if name in changes}
    of_settings = {name: changes.pop(name) for name in vars(settings) if name in changes}
    parameters = known.parameters.as_stored(defaults | changes) if known else changes
    settings = replace(settings, parameters=parameters, **of_settings)
    return replace(made, settings=settings, **of_record)


def proof(method, train=90.0, **changes):
    bound = changes.pop("bound", train * ROWS / 100)
    return record(method, train=train, **{"status": "optimal", "bound": bound} | changes)


def tables_of(records, table, **selection):
    """The rows of each of the tables that `--table` gives, by its name."""
    report = Report.of(records, [table], Selection(**selection))
    return {each["name"]: each["rows"] for each in json.loads(report.render("json"))["tables"]}
