"""polars and pyarrow give what pandas gives, and the reader speaks to an estimator's user."""

from datetime import date, datetime, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

from cgbench import DPTreeClassifier
from cgbench.data.user.columns.remarks import Remedy
from cgbench.estimators.wording import ADVICE

N = 60
STEPS = np.random.default_rng(0).permutation(N).tolist()
LABELS = np.array(STEPS) >= 25
WORDS = ["low" if n < 25 else "high" if n % 2 else "top" for n in STEPS]
DAYS = [date(2020, 1, 1) + timedelta(n) for n in STEPS]
MOMENTS = [datetime(2020, 1, 1, 12) + timedelta(hours=n) for n in STEPS]
SPANS = [timedelta(hours=n) for n in STEPS]

# The cells, polars' type, and how pandas gets the same.
KINDS = {
    "text": (WORDS, pl.String, pd.Series),
    "categorical": (WORDS, pl.Categorical, pd.Categorical),
    "enum": (WORDS, pl.Enum(["top", "low", "high", "unused"]), pd.Categorical),
    "boolean": (LABELS.tolist(), pl.Boolean, lambda cells: pd.array(cells, "boolean")),
    "integer": (STEPS, pl.Int128, lambda cells: pd.array(cells, "Int64")),
    "float": ([*map(float, STEPS[:-1]), np.nan], pl.Float32, pd.Series),
    "decimal": ([Decimal(n) / 4 for n in STEPS], pl.Decimal(10, 2), pd.Series),
    "date": (DAYS, pl.Date, pd.to_datetime),
    "milliseconds": (MOMENTS, pl.Datetime("ms"), pd.to_datetime),
    "zoned": (MOMENTS, pl.Datetime("ns", "Asia/Tokyo"), lambda c: pd.to_datetime(c, utc=True)),
    "duration": (SPANS, pl.Duration("ms"), pd.to_timedelta),
}


def stump(frame, labels=LABELS):
    return DPTreeClassifier(1, random_state=0).fit(frame, labels)


@pytest.mark.parametrize("has_gap", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_every_library_gives_the_same_tree_and_takes_the_others_rows(kind, has_gap):
    cells, dtype, for_pandas = KINDS[kind]
    cells = [None, *cells[1:]] if has_gap else cells
    column = pl.Series(cells).cast(dtype)
    polars = pl.DataFrame({"idle": np.arange(N) % 2, "x": column})
    frames = [pd.DataFrame({"idle": np.arange(N) % 2, "x": for_pandas(cells)}), polars]
    if dtype != pl.Int128:
        frames.append(polars.to_arrow())
    expected = stump(frames[0])
    assert (expected.predict(frames[0]) == LABELS)[1:-1].all()
    for frame in frames:
        model = stump(frame, pl.Series(LABELS))
        assert model.export_text() == expected.export_text()
        for rows in frames:
            assert model.predict(rows).tolist() == expected.predict(frames[0]).tolist()


@pytest.mark.parametrize("later", [pl.Datetime("us"), pl.Datetime("ns", "UTC"), pl.String])
def test_dates_in_training_may_be_moments_later(later):
    frame = pl.DataFrame({"x": DAYS})
    assert stump(frame).predict(frame.cast(later)).tolist() == LABELS.tolist()


def test_dates_and_numbers_do_not_stand_in_for_each_other():
    days, numbers = pl.DataFrame({"x": DAYS}), pl.DataFrame({"x": STEPS})
    with pytest.raises(ValueError, match="'x' held numbers in training"):
        stump(numbers).predict(days)
    with pytest.raises(ValueError, match="held dates in training, but row 1 has"):
        stump(days).predict(numbers)


def test_a_lazy_frame_is_refused():
    with pytest.raises(ValueError, match="Collect its rows"):
        stump(pl.LazyFrame({"x": STEPS}))


def test_text_with_too_many_values_is_left_out_with_a_warning(monkeypatch):
    monkeypatch.setattr("cgbench.data.limits.MAX_FEATURES", 20)
    frame = pd.DataFrame({"berth": [f"K/{n % 30}" for n in range(N)], "age": np.array(STEPS) / 2})
    with pytest.warns(UserWarning, match="left out 'berth': its 30 categories"):
        model = stump(frame)
    assert model.score(frame, LABELS) == 1


def test_advice_names_no_option_and_a_users_text_stays_as_it_is():
    assert set(ADVICE) == set(Remedy)
    assert not [words for words in ADVICE.values() if "--" in words or "line" in words]
    frame = pd.DataFrame({"line 1. --a {0}": [*map(str, range(N - 1)), "line 7"]})
    with pytest.raises(ValueError, match=r"'line 1\. --a \{0\}' holds .* row 60 has 'line 7'"):
        stump(frame)
