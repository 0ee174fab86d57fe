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
from cgbench.learners.dp_star import teachers
from cgbench.search import libraries
from cgbench.search.libraries import one_thread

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


def test_a_fit_is_quiet_and_silences_nothing_of_the_users(monkeypatch):
    """The user's warnings come from another thread, while a teacher is being fitted."""
    fit, heard = LogisticRegression.fit, []

    def warn_of(message, category):
        with pytest.raises(category):
            warnings.warn(message, category, stacklevel=1)
        heard.append(category)

    def fit_beside_the_user(model, *given):
        with other_thread() as there:
            there(warn_of, "mine", UserWarning)
            there(warn_of, "lbfgs failed to converge after 100 iteration(s)", ConvergenceWarning)
        return fit(model, *given)

    monkeypatch.setattr(teachers, "LOGISTIC_STEPS", 1)
    monkeypatch.setattr(teachers, "NOT_CONVERGED", teachers.NOT_CONVERGED.replace("40", "1"))
    monkeypatch.setattr(LogisticRegression, "fit", fit_beside_the_user)
    with warnings.catch_warnings(action="error"):
        DPStarTreeClassifier(2, effort=0.1, random_state=0).fit(X, Y)
    assert set(heard) == {UserWarning, ConvergenceWarning}


def test_the_libraries_catch_warnings_only_under_the_lock(monkeypatch):
    for model in estimators():
        model.fit(X, Y)  # Imports and compiling catch some too.
    enter, were_locked = warnings.catch_warnings.__enter__, []

    def note(catching):
        with other_thread() as there:
            were_locked.append(not there(libraries._calling.acquire, False))
            if not were_locked[-1]:
                there(libraries._calling.release)
        return enter(catching)

    monkeypatch.setattr(warnings.catch_warnings, "__enter__", note)
    for model in estimators()[:3]:
        model.fit(X, Y).predict(X)
    assert set(were_locked) == {True}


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
