"""The workers' starter leaves out imports that our methods do not need."""

import subprocess
import sys

START = """
import sys
from cgbench.deferral import UNUSED
from cgbench.experiment.running.starter_main import import_ahead
"""


def passes(script):
    done = subprocess.run([sys.executable, "-c", START + script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_imports_are_left_out_and_still_work_for_whoever_needs_them():
    passes("""
import_ahead(["cart", "cgh", "dp-star"])
assert "cgbench.learners.dp_star.fit" in sys.modules
assert not [name for name in sys.modules if name.startswith(tuple(UNUSED))]

from sklearn.metrics import label_ranking_average_precision_score as precision
from sklearn.preprocessing import QuantileTransformer

# The first calls a function that it imported by name, and the second uses the module.
assert precision([[1, 0, 0]], [[0.75, 0.5, 1]]) == 0.5
normal = QuantileTransformer(n_quantiles=3, output_distribution="normal")
assert normal.fit_transform([[0], [1], [2]])[1, 0] == 0

import pandas, scipy.stats.mstats
assert type(pandas) is type(scipy.stats) is type(sys)
""")


def test_a_foreign_learner_meets_no_stand_in():
    passes("""
import_ahead(["cart", "sklearn.svm:SVC"])
from sklearn.preprocessing._data import stats
assert type(stats) is type(sys)
""")
