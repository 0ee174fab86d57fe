"""An estimator saved as a model file, and a model file loaded in Python, give the same answers."""

import io
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import ROOT, cgbench
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pyarrow import parquet
from scipy import sparse
from sklearn.exceptions import NotFittedError
from test_kinds_of_frames import COLUMNS, FRAMES, LABELS, LEVELS, one_of, two_columns

from cgbench import CGTreeClassifier, DPStarTreeClassifier, DPTreeClassifier, load_model
from cgbench.errors import InputError

pytestmark = pytest.mark.filterwarnings(
    "ignore:X (has|does not have valid) feature names", "ignore:.*unseen category"
)

FIXTURES = ROOT / "tests/fixtures"
CLASSES = [[-1, 2**60 + 1], [False, True], [0.0, 1.0], ["0", "1"], ["NA", "True"], ["a,b", 'é"']]


def printed(line, *more):
    written = cgbench(f"predict {line}", *more).stdout
    return pd.read_csv(io.StringIO(written), dtype={"prediction": str}, keep_default_na=False)


@settings(max_examples=settings().max_examples // 3)
@given(
    one_of(COLUMNS), one_of(COLUMNS), one_of(FRAMES), one_of(FRAMES), one_of(CLASSES),
    one_of(LABELS), st.booleans(), st.sampled_from(["sets", "thresholds"]),
    st.sampled_from(["parquet", "pandas", "polars"]),
)  # fmt: skip
@example("truth", "duration", "pandas", "polars", ["0", "1"], "list", False, "sets", "pandas")
@example("truth", "truth", "polars", "pandas", [False, True], "polars", True, "sets", "parquet")
@example("duration", "text", "pandas", "pandas", ["0", "1"], "list", False, "sets", "parquet")
def test_every_kind_of_frame_column_and_label_survives_the_file(
    telling, idle, fitted_on, applied_to, classes, labels, has_missing, splits, writer
):
    table, levels = two_columns(telling, idle, has_missing)
    y = [classes[int(level == LEVELS - 1)] for level in levels]
    model = DPTreeClassifier(1, splits=splits, random_state=0)
    model.fit(FRAMES[fitted_on](table), LABELS[labels](y))
    if telling == "duration":
        with pytest.raises(ValueError, match="durations in 'x1'"):
            model.save_model("m.json")
        return
    model.save_model("m.json", target="y")

    loaded, rows = load_model("m.json"), FRAMES[applied_to](table)
    expected = model.predict(rows).tolist()
    assert [*map(repr, loaded.predict(rows).tolist())] == [*map(repr, expected)]
    assert np.array_equal(loaded.predict_proba(rows), model.predict_proba(rows))
    assert loaded.export_text() == model.export_text()

    table = table.append_column("y", pa.array(y))
    if writer == "parquet":
        parquet.write_table(table, "rows")
    elif writer == "pandas" or idle == "duration":  # polars writes no durations.
        table.to_pandas().to_csv("rows", index=False)
    else:
        pl.from_arrow(table).write_csv("rows")
    assert printed("m.json rows")["prediction"].tolist() == [*map(str, expected)]
    found = json.loads(cgbench("evaluate m.json rows --format json").stdout)
    assert found["rows"] == 24
    assert found["accuracy"] == pytest.approx(100 * np.mean(np.array(expected) == y))


@pytest.fixture
def members():
    table = pd.read_csv(FIXTURES / "release-5237ea2/members.csv")
    return table.drop(columns="tier"), table["tier"]


@pytest.mark.parametrize(
    "model, method",
    [
        (DPStarTreeClassifier(None, max_leaves=4), "dp-star"),
        (DPStarTreeClassifier(None, max_leaves=4, costs={"gold": 5}, min_recall=0.9), "dp-star"),
        (DPTreeClassifier(np.int64(2), class_weight={np.str_("gold"): np.int64(3)}), "dp-plus"),
        (DPTreeClassifier(2, costs=pd.Series({"gold": 5})), "dp-plus"),
        (CGTreeClassifier(1, random_state=np.random.RandomState(0), patience=5), "cgh"),
    ],
)
def test_a_saved_estimator_serves_the_commands(members, model, method):
    X, y = members
    model.fit(X, y).save_model("m.json")
    file = FIXTURES / "release-5237ea2/members.csv"
    answers, loaded = printed("m.json --proba", file), load_model(Path("m.json"))
    assert answers["prediction"].tolist() == model.predict(X).tolist()
    assert answers.iloc[:, 1:].to_numpy() == pytest.approx(model.predict_proba(X))
    assert cgbench("show --model m.json").stdout == model.export_text() + "\n"
    assert cgbench("show --model m.json --format sql").stdout == model.export_sql() + "\n"
    assert loaded.feature_importances_ == pytest.approx(model.feature_importances_)
    found = json.loads(cgbench("evaluate m.json --format json", file).stdout)
    assert (found["target"], found["weighted"]) == ("tier", bool(model.class_weight))
    assert (found["cost"] is not None) == (model.costs is not None)
    origin = found["origin"]
    assert (origin["method"], origin["rows"]) == (method, len(y))
    assert origin["train_correct"] == (model.predict(X) == y).sum()
    assert origin["parameters"]["costs"] == (None if model.costs is None else {"gold": 5})
    if method == "dp-star":
        again = DPStarTreeClassifier(None, random_state=origin["seed"], **origin["parameters"])
        assert again.fit(X, y).export_rules() == model.export_rules()


@pytest.mark.parametrize("name", ["7598bd5/cgh", "7598bd5/dp-star", "5237ea2/dp-plus"])
def test_a_released_model_predicts_in_python_as_the_command_does(name):
    path = FIXTURES / f"release-{name}.json"
    file, loaded = path.with_name("new.csv"), load_model(path)
    answers, X = printed("--proba", path, file), pd.read_csv(file)
    for rows in (X, X.iloc[:, ::-1].assign(more=1), X.drop(columns="tier").to_numpy()):
        assert loaded.predict(rows).tolist() == answers["prediction"].tolist()
    assert loaded.predict_proba(X) == pytest.approx(answers.iloc[:, 1:].to_numpy())
    assert np.array_equal(loaded.to_sklearn().apply(loaded.encode(X)), loaded.apply(X))
    assert loaded.export_rules() + "\n" == cgbench("show --format rules --model", path).stdout

    pickled = pickle.dumps(loaded)
    assert {*re.findall(rb"cgbench\.(\w+)", pickled)} == {b"estimators", b"trees", b"data"}
    pickle.loads(pickled).save_model("again.json")
    assert printed("again.json --proba", file).equals(answers)


@pytest.mark.parametrize("classes", [["0", "1"], ["01", "02"], ["False", "True"], ["1.0", "2.0"]])
def test_a_loaded_model_reads_cells_and_types_classes_as_its_file_had_them(classes):
    lines = [f"{x};{classes[x == '2,500']}" for x in ["0,5", "1,250", "2,500", "-9"] * 10]
    Path("t.csv").write_text("\n".join(["x;y", *lines, f"2,500;{classes[1]}"]))
    cgbench("fit --dataset t.csv --missing -9 --method cart --no-estimate --output m.json")
    loaded = load_model("m.json")
    assert repr(loaded.classes_.tolist()).replace("'", "") == f"[{', '.join(classes)}]"
    assert (loaded.classes_.dtype.kind == "U") == (classes[0] == "01")
    assert loaded.predict(pd.DataFrame({"x": ["2,500", "1,250"]})).tolist() == [
        *loaded.classes_[::-1]
    ]
    # With this fill, a missing value goes another way than a low one.
    stored = json.loads(Path("m.json").read_text()) | {"fills": [2.5]}
    Path("m.json").write_text(json.dumps(stored))
    assert load_model("m.json").predict([[-9], [-8]]).tolist() == [*loaded.classes_[::-1]]


def test_an_array_goes_by_its_order_unless_its_columns_get_names():
    X = np.random.default_rng(0).normal(size=(40, 3))
    model = DPTreeClassifier(1).fit(sparse.csr_matrix(X), y := (X[:, 2] > 0).astype(int))
    model.save_model("m.json")
    np.savetxt("rows.txt", X)
    assert printed("m.json rows.txt")["prediction"].tolist() == [*map(str, y)]
    assert load_model("m.json").score(sparse.csr_matrix(X), y) == 1
    with pytest.raises(ValueError, match="X has 4 columns"):
        load_model("m.json").predict(np.column_stack([y, X]))
    model.save_model("m.json", ["a", "b", "class"])
    assert load_model("m.json").score(pd.DataFrame({"class": X[:, 2]}), y) == 1


@pytest.mark.parametrize("folder", ["release-7598bd5", "release-5237ea2"])
def test_a_released_pickle_is_saved_or_refused(folder):
    X = pd.read_csv(FIXTURES / folder / "new.csv")
    for model in pickle.loads((FIXTURES / folder / "estimators.pickle").read_bytes()):
        if folder == "release-7598bd5":
            with pytest.raises(ValueError, match="Fit it again"):
                model.save_model("m.json")
        else:
            model.save_model("m.json")
            rows = X[model.feature_names_in_]
            assert np.array_equal(load_model("m.json").predict(rows), model.predict(rows))


def test_what_cannot_be_is_refused():
    X = pd.DataFrame({"a": [0.0, 1.0] * 3})
    with pytest.raises(NotFittedError):
        DPTreeClassifier().save_model("m.json")
    days = np.array(["2020-01-01", "2020-01-02"], "M8[ns]")
    for classes, cause in ((["", "a"], "trimmed"), (["a", "a "], "trimmed"), (days, "all text")):
        with pytest.raises(ValueError, match=cause):
            DPTreeClassifier(1).fit(X, np.tile(classes, 3)).save_model("m.json")
    model = DPTreeClassifier(1).fit(X, [0, 1] * 3)
    with pytest.raises(ValueError, match="a column of X"):
        model.save_model("m.json", target="a")
    with pytest.raises(InputError, match="cannot read the model"):
        load_model("m.json")

    model.save_model("m.json")
    loaded = load_model("m.json")
    wrong = {
        "needs the column": X.rename(columns={"a": "b"}),
        "holds durations": pd.DataFrame({"a": pd.to_timedelta([1], "D")}),
        "held numbers in training": pd.DataFrame({"a": days}),
    }
    for cause, rows in wrong.items():
        with pytest.raises(ValueError, match=cause):
            loaded.predict(rows)
    with pytest.raises(ValueError, match="cannot be fitted"):
        loaded.fit(X, [0, 1] * 3)
    Path("m.json").write_text(Path("m.json").read_text().replace('"int"', '"bool"'))
    with pytest.raises(InputError, match="not of their type"):
        load_model("m.json")


def test_the_file_has_the_settings_of_the_fit_and_not_later_ones(members):
    model = DPTreeClassifier(1, costs={"gold": 5}).fit(*members)
    model.costs["gold"] = 2
    model.set_params(max_depth=4, class_weight="balanced").save_model("m.json")
    loaded = load_model("m.json")
    assert (loaded.origin_["depth"], loaded.origin_["parameters"]["costs"]) == (1, {"gold": 5})
    assert "weighted" not in loaded.export_rules()
