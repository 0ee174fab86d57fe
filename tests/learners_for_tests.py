"""Classifiers that tests copy into their working folder, as `mine.py`."""

import ctypes
import os
import time
from pathlib import Path

import numpy as np
from sklearn.tree import DecisionTreeClassifier
from threadpoolctl import threadpool_info


class Plain:
    def __init__(self, max_depth=None, random_state=None, leaf=1):
        self.model = DecisionTreeClassifier(
            max_depth=max_depth, random_state=random_state, min_samples_leaf=leaf
        )

    def fit(self, X, y):
        print("chatter from the learner")
        assert {pool["num_threads"] for pool in threadpool_info()} == {1}
        self.model.fit(X, y)

    def predict(self, X):
        return self.model.predict(X)


class Gated(Plain):
    """At depth 1, says where it runs and waits until the file `open` is in $GATE."""

    def fit(self, X, y):
        gate = Path(os.environ["GATE"])
        if self.model.max_depth == 1:
            (gate / f"{os.getpid()}.pid").touch()
            while not (gate / "open").exists():
                time.sleep(0.02)
        super().fit(X, y)


class Stuck(Plain):
    """Hangs in compiled code that holds the GIL."""

    def fit(self, X, y):
        Path(f"{os.getpid()}.pid").touch()
        ctypes.PyDLL(None).sleep(1000)


class Raises(Plain):
    def fit(self, X, y):
        raise RuntimeError("no luck")


class Crashes(Plain):
    def fit(self, X, y):
        os.abort()


class Babbles(Plain):
    def predict(self, X):
        return np.full(len(X), 0.5)
