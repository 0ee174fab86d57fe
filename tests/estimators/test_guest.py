"""A fit leaves its process as it found it, also when fits overlap in threads."""

import os
import random
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_info, threadpool_limits

from cgbench import CGTreeClassifier, DPStarTreeClassifier, DPTreeClassifier
from cgbench.learners.guest import PASSING_FILTERS, one_thread, tidy_warnings
from cgbench.learners.team import interruptibly

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(60, 2)), columns=["a", "b"]).assign(
    town=RNG.choice(["Ayr", "Bath"], 60), day=pd.date_range("2020-01-01", periods=20).repeat(3)
)
Y = (X["a"] + RNG.normal(size=60) > 0).to_numpy()

OWN_MODEL_AND_FITS = """
import highspy, numpy as np
from cgbench import CGTreeClassifier

def own_model():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 2)
    highs.maximize(highs.addVariable(0, 4))
    print(highs.getModelStatus().name)

def fit(solver):
    rng = np.random.default_rng(0)
    model = CGTreeClassifier(2, solver=solver, patience=5, random_state=0)
    print(model.fit(rng.random((40, 3)), rng.integers(2, size=40)).status_)
"""


def estimators():
    return [
        CGTreeClassifier(2, solver="highs", patience=5, random_state=0),
        DPTreeClassifier(2, random_state=0),
        DPStarTreeClassifier(2, effort=0.1, random_state=0),
        DPStarTreeClassifier(2, effort=0.1, random_state=1, n_jobs=2),
    ]


def limits(api):
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == api}


def process_state():
    return (
        limits("blas"),
        limits("openmp"),
        list(warnings.filters),
        sklearn.get_config(),
        np.geterr(),
        np.random.get_state()[1].tolist(),
        np.random.get_state()[2],
        random.getstate(),
        dict(os.environ),
        signal.getsignal(signal.SIGINT),
    )


@contextmanager
def other_thread():
    """Gives a function that makes a call there, and waits for it."""
    with ThreadPoolExecutor(1) as thread:
        yield lambda call, *arguments: thread.submit(call, *arguments).result()


@pytest.fixture
def two_blas_threads():
    """Set from threads that end, since threadpoolctl heeds no other while the setter lives."""
    with other_thread() as there:
        limit = there(threadpool_limits, 2, "blas")
    yield
    with other_thread() as there:
        there(limit.restore_original_limits)


def stop_early():
    LogisticRegression(max_iter=1).fit(X[["a", "b"]], Y)


@pytest.mark.parametrize(
    ("steps", "printed"),
    [
        ("own_model(); fit('cbc'); fit('highs')", "kOptimal optimal optimal"),
        ("fit('cbc'); fit('highs'); own_model()", "optimal optimal kOptimal"),
    ],
)
def test_the_users_own_highs_model_and_a_fit_run_in_either_order(steps, printed):
    command = [sys.executable, "-P", "-c", OWN_MODEL_AND_FITS + steps]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.stdout.split() == printed.split(), done.stderr


def test_the_thread_limit_holds_until_the_last_has_left(two_blas_threads):
    with other_thread() as there:
        before, theirs = (process_state(), there(limits, "openmp")), one_thread()
        with one_thread():
            there(theirs.__enter__)
        assert limits("blas") | there(limits, "openmp") == {1}
        there(theirs.__exit__, None, None, None)
        assert (process_state(), there(limits, "openmp")) == before


def test_what_overlapping_libraries_leave_is_removed_and_the_users_filter_stays(recwarn):
    before = list(warnings.filters)
    with other_thread() as there:
        theirs, their_library = tidy_warnings(), warnings.catch_warnings()
        there(theirs.__enter__)
        with tidy_warnings(), warnings.catch_warnings(record=True):
            warnings.simplefilter("ignore", UserWarning)
            there(their_library.__enter__)
        there(their_library.__exit__, None, None, None)
        warnings.simplefilter("error", FutureWarning)
        there(theirs.__exit__, None, None, None)
    assert warnings.filters == [("error", None, FutureWarning, None, 0), *before]
    warnings.warn("heard", stacklevel=1)
    assert [str(warning.message) for warning in recwarn] == ["heard"]


def test_scikit_learn_is_quiet_in_a_fits_threads_alone():
    with warnings.catch_warnings(action="error"), tidy_warnings():
        interruptibly(stop_early)
        with pytest.raises(ConvergenceWarning):
            stop_early()


def test_every_filter_that_the_libraries_set_in_passing_is_known(monkeypatch):
    for model in estimators():
        model.fit(X, Y)  # Imports may set filters for good.
    seen, simplefilter = set(), warnings.simplefilter

    def note(action, category=Warning, *more, **terms):
        seen.add((action, category.__name__))
        simplefilter(action, category, *more, **terms)

    monkeypatch.setattr(warnings, "simplefilter", note)
    monkeypatch.setattr(
        warnings,
        "filterwarnings",
        lambda action, message="", category=Warning: note(action, category),
    )
    for model in estimators():
        model.fit(X, Y).predict(X)
    assert seen
    assert seen <= PASSING_FILTERS


def test_overlapping_fits_give_the_same_trees_and_change_nothing(two_blas_threads):
    alone = [model.fit(X, Y).export_text() for model in estimators()]
    start, interval = threading.Barrier(len(alone)), sys.getswitchinterval()

    def use(model):
        start.wait()
        model.fit(X, Y)
        for _ in range(10):
            model.predict(X)
        return model.export_text()

    with ThreadPoolExecutor(len(alone)) as threads:
        before = process_state()
        sys.setswitchinterval(1e-5)
        try:
            assert list(threads.map(use, estimators())) == alone
        finally:
            sys.setswitchinterval(interval)
        assert process_state() == before
