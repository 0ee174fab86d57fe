"""`cgbench.run` and `cgbench.load_runs`."""

import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import cgbench as command
from sklearn.naive_bayes import GaussianNB
from sklearn.tree import DecisionTreeClassifier

import cgbench
from cgbench.errors import InputError
from cgbench.experiment.foreign.definitions import definition_digest

CELL = """
import functools
import numpy as np

SHIFT = 0

@functools.cache
def shift(steps):
    return shift(steps - 1) if steps else SHIFT

def most_frequent(labels):
    return np.bincount(labels).argmax() + shift(2)

class Base:
    names = {"a", "b", "c"}

class Mine(Base):
    def __init__(self, max_depth=1, fails=False):
        super().__init__()
        self.max_depth, self.fails = max_depth, fails

    def fit(self, X, y):
        assert not self.fails, "no luck"
        self.label = most_frequent(y)
        return self

    def predict(self, X):
        return np.full(len(X), self.label)
"""


def defined(source=CELL, cell="<cell 1>"):
    """As a notebook defines it: in `__main__`, and without a file."""
    exec(compile(source, cell, "exec"), names := {"__name__": "__main__"})
    return names["Mine"]


def test_the_function_and_the_command_share_their_runs(capsys):
    mine, tree = defined(), "sklearn.tree:DecisionTreeClassifier"
    terms = {"splits": np.arange(2), "results": Path("mine"), "jobs": 1}
    terms["set"] = {DecisionTreeClassifier: {"min_samples_leaf": 20}}
    runs = cgbench.run("iris", ["cart", DecisionTreeClassifier, mine], 2, **terms)
    by_method = runs.groupby("method")["train_accuracy"]
    assert by_method.size().to_dict() == {"cart": 2, tree: 2, "__main__:Mine": 2}
    assert by_method.max()["__main__:Mine"] < 45 < 90 < by_method.min()["cart"]
    pd.testing.assert_frame_equal(runs, cgbench.load_runs("mine"))

    line = f"run --dataset iris --depth 2 --split 1 --method cart --method {tree} --results mine"
    assert "0 to do" in command(f"{line} --set min_samples_leaf=20").stderr
    capsys.readouterr()
    again = cgbench.run("iris", defined(cell="<cell 7>"), 2, splits=[0, 1], results="mine")
    assert "0 to do, 2 already stored" in capsys.readouterr().err
    assert len(again) == 2


def test_a_failure_is_a_row_and_a_class_is_found_on_the_sessions_path(monkeypatch, capsys):
    Path("elsewhere").mkdir()
    Path("elsewhere/filed_away.py").write_text(CELL)
    monkeypatch.syspath_prepend("elsewhere")
    mine = defined()
    methods, values = [mine, "filed_away:Mine"], {mine: {"fails": True}}
    runs = cgbench.run("iris", methods, 1, splits=0, set=values, jobs=1).set_index("method")
    assert runs["status"].to_dict() == {"__main__:Mine": "failed", "filed_away:Mine": "done"}
    assert "no luck" in runs["error"]["__main__:Mine"]
    assert "1 of 2 runs failed" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("SHIFT = 0", "SHIFT = 1"),
        ("argmax", "argmin"),
        ('"c"', '"d"'),
        ("max_depth=1", "max_depth=2"),
        ("len(X)", "len(X) + 0"),
    ],
)
def test_an_edit_to_anything_that_a_class_uses_makes_new_runs(old, new):
    digest = definition_digest(defined())
    assert digest == definition_digest(defined(f"unused = 1\n\n{CELL}", "<cell 2>"))
    assert digest != definition_digest(defined(CELL.replace(old, new)))


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ({"datasets": None}, "name a data set"),
        ({"datasets": pd.DataFrame({"x": [1]})}, "not a table in memory"),
        ({"methods": GaussianNB()}, "give the class GaussianNB itself"),
        ({"methods": [defined(), defined()]}, "two of the classes"),
        ({"methods": type("Held", (defined(),), {"lock": threading.Lock()})}, "cannot be sent"),
        ({"depths": 0}, "depth must be"),
        ({"jobs": 0}, "jobs must be"),
        ({"time_limt": 5}, "time_limit"),
        ({"results": "reference:wide"}, "can only be read"),
    ],
)
def test_wrong_arguments_are_refused_before_any_run(terms, said):
    with pytest.raises(InputError, match=said):
        cgbench.run(**{"datasets": "iris", "methods": "cart"} | terms)
    assert not Path("results").exists()
