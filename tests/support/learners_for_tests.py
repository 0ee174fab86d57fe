"""Classifiers that tests copy into their working folder, as `mine.py`."""

import ctypes
import os
import time
from pathlib import Path

import joblib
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


class LikeCatBoost(Plain):
    """Has two names for the depth and two for the seed, threads of its own, and a log folder."""

    def __init__(
        self,
        depth=None,
        max_depth=None,
        random_seed=None,
        random_state=None,
        thread_count=-1,
        allow_writing_files=True,
    ):
        assert [depth, max_depth].count(None) == [random_seed, random_state].count(None) == 1
        assert (thread_count, allow_writing_files) == (1, False)
        super().__init__(depth or max_depth, random_seed or random_state)

    def predict(self, X):
        return super().predict(X)[:, None]


class LikeXGBoost(Plain):
    """Takes its parameters as keywords, and only labels without a gap."""

    def __init__(self, **keywords):
        super().__init__(keywords.get("max_depth"), keywords.get("random_state"))

    def get_params(self, deep=True):
        return {"max_depth": None, "random_state": None}

    def fit(self, X, y):
        assert set(y) == set(range(len(set(y))))
        super().fit(X, y)


class LikeLightGBM(Plain):
    """Takes as many threads as joblib finds cores."""

    def fit(self, X, y):
        assert joblib.cpu_count(only_physical_cores=True) == 1
        super().fit(X, y)


class LikeTao(Plain):
    """Takes the depth only inside a dict."""

    def __init__(self, model_args=None):
        self.model = DecisionTreeClassifier(random_state=0, **model_args or {})


class LikeGosdt(Plain):
    """Has names of its own, and wants whole seconds. If `slow`, it uses them all and a bit."""

    def __init__(self, depth_budget=None, time_limit: int | None = None, random_seed=0, slow=""):
        assert isinstance(time_limit, int)
        super().__init__(depth_budget, random_seed)
        self.time_limit, self.slow = time_limit, slow

    def fit(self, X, y):
        time.sleep((self.time_limit + 1.5) * bool(self.slow))
        if self.slow == "raise":
            raise TimeoutError
        if self.slow == "exit":
            os._exit(1)
        super().fit(X, y)

    def get_n_leaves(self):
        return self.model.get_n_leaves()


class Subclass(DecisionTreeClassifier):
    pass


class Contrary(DecisionTreeClassifier):
    def predict(self, X):
        return (super().predict(X) + 1) % len(self.classes_)


class Unruly(DecisionTreeClassifier):
    def fit(self, X, y):
        self.max_depth = None
        return super().fit(X, y)
