import csv
import gzip
import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from by_hand import follow
from elsewhere import by_rules
from helpers import ROOT, cgbench, dataset, in_process
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.tree import DecisionTreeClassifier

from cgbench import DPTreeClassifier
from cgbench.data.user.load import load_file
from cgbench.data.user.options import ReadOptions
from cgbench.errors import InputError
from cgbench.experiment.planning.config import Config
from cgbench.experiment.running.execute import execute
from cgbench.model.fitting import model_of, whole_task
from cgbench.model.saved import save_model

INPUTS = ROOT / "tests/fixtures/inputs"


def customers(seed=0, n_rows=120, gaps=0.0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "Plan": rng.choice(["Fiber optic", "DSL", "none"], n_rows),
            "Monthly fee": rng.uniform(10, 90, n_rows).round(2),
            "Since": pd.Timestamp("2020-01-01")
            + pd.to_timedelta(rng.integers(900, size=n_rows), "D"),
            "Idle": 1.5,
        }
    )
    is_fibre = frame["Plan"] == "Fiber optic"
    leaves = np.where(is_fibre, frame["Monthly fee"] > 50, frame["Since"] > "2021-03-01")
    frame = frame.mask(rng.random(frame.shape) < gaps)
    return frame.assign(Churn=np.where(leaves, "yes, soon", "no"))


def fit(data, depth=2, **options):
    """What `cgbench fit` does, without its worker process."""
    if isinstance(data, Path):
        data = load_file(data, ReadOptions(**options), lambda note: None)
    config = Config(depths=(depth,), methods=("dp-plus",))
    save_model(model_of(execute(whole_task(config, data, 1)), data), Path("model.json"))


def predict(content, options=""):
    """The predictions, and what was said."""
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False)
    Path("new").write_bytes(content.encode() if isinstance(content, str) else content)
    done = in_process(f"predict model.json new {options}")
    return [row["prediction"] for row in csv.DictReader(io.StringIO(done.stdout))], done.stderr


@pytest.fixture
def table():
    frame = customers()
    frame.to_csv("train.csv", index=False)
    fit(Path("train.csv"))
    return frame


def test_the_walk_from_a_file_to_predictions():
    (frame := customers()).to_csv("train.csv", index=False)
    fitted = cgbench("fit --dataset train.csv --output out/model.json --jobs 1", fresh=True)
    assert "dp-star at depth 3" in fitted.stderr
    assert all(words in fitted.stdout for words in ("Plan is Fiber optic", "cart", "majority rule"))
    assert fitted.stdout.startswith(in_process("show --model out/model.json").stdout)
    Path("train.csv").rename("new.csv")
    said = cgbench("predict out/model.json new.csv --proba --output said.csv", fresh=True).stderr
    written = pd.read_csv("said.csv")
    assert list(written) == ["prediction", "probability_no", "probability_yes, soon"]
    assert f"({(written['prediction'] == frame['Churn']).sum()} of 120 " in said
    assert ((written["probability_no"] > 0.5) == (written["prediction"] == "no")).all()
    assert written.iloc[:, 1:].sum(axis=1).to_numpy() == pytest.approx(1)


def test_a_name_may_begin_with_a_tilde(monkeypatch):
    monkeypatch.setenv("CGBENCH_CACHE", "~no-such-user")
    customers().to_csv(Path.cwd() / "~old.csv", index=False)
    options = "--method cart --no-estimate --jobs 1 --output ~model.json"
    assert "Plan is Fiber optic" in in_process(f"fit --dataset ~old.csv {options}").stdout
    assert "of 120 labelled rows" in in_process("predict ~model.json ~old.csv").stderr


def test_the_estimate_is_that_of_scikit_learns_cross_validation():
    shown = in_process("fit --dataset wine --method cart --depth 1 --jobs 1 --output m").stdout
    data, folds = dataset("wine"), StratifiedKFold(5, shuffle=True, random_state=0)
    stump = DecisionTreeClassifier(max_depth=1, random_state=0)
    right = cross_val_predict(stump, data.features, data.labels, cv=folds) == data.labels
    rows = {line[:13].strip(): line[13:].split() for line in shown.splitlines()}
    assert rows["cart"][0] == f"{100 * right.mean():.1f}"
    assert rows["majority rule"][:4:2] == [f"{100 * 71 / 178:.1f}", "33.3"]


@given(st.integers(0, 2**32 - 1), st.sampled_from([0, 0.1]), st.integers(1, 3))
@settings(max_examples=12)
def test_rules_the_saved_model_the_estimator_and_sklearns_tree_agree(seed, gaps, depth):
    train, new = customers(seed, 60, gaps), customers(seed + 1, 80, 0.15).drop(columns="Churn")
    train["Churn"] = np.where(np.arange(60) % 7, train["Churn"], "other")
    train.to_csv("train.csv", index=False)
    fit(Path("train.csv"), depth)
    saved = predict(new)[0]
    model = DPTreeClassifier(depth, random_state=0).fit(train.iloc[:, :-1], train["Churn"])
    text = in_process("show --model model.json").stdout
    assert model.export_text() + "\n" == text
    cells = csv.DictReader(io.StringIO(new.to_csv(index=False)))
    rows = [{k: v or None for k, v in row.items()} for row in cells]
    is_told = (new.notna() | train.isna().any()[new.columns]).all(axis=1)  # as gaps in training
    by_hand = np.array([follow(text, row) for row in rows])
    assert by_hand[is_told].tolist() == np.array(saved)[is_told].tolist()
    assert by_rules(in_process("show --model model.json --format rules").stdout, rows) == saved
    assert model.predict(new).tolist() == saved
    assert model.to_sklearn().predict(model.encode(new)).tolist() == saved


def _bytes(write):
    write(content := io.BytesIO())
    return content.getvalue()


FORMS = {
    "other order": lambda f: f.iloc[:, ::-1].assign(more="x").rename(columns=str.upper),
    "no target": lambda f: f.drop(columns="Churn"),
    "index": lambda f: f.to_csv(),
    "european": lambda f: f.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y"),
    "short years": lambda f: f.to_csv(index=False, sep="\t", date_format="%d-%b-%y"),
    "title": lambda f: "Exported today\n\n" + f.to_csv(index=False),
    "no header": lambda f: f.to_csv(index=False, header=False),
    "neither": lambda f: f.iloc[:, :-1].to_csv(index=False, header=False),
    "utf-16, gzip": lambda f: gzip.compress(f.to_csv(index=False).encode("utf-16")),
    "parquet": lambda f: _bytes(f.to_parquet),
    "xlsx": lambda f: _bytes(lambda file: f.to_excel(file, index=False)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_also_for_one_row(table, form):
    for rows in (table, table[5:6], table[:2]):
        assert predict(FORMS[form](rows))[0] == rows["Churn"].tolist()


def test_every_row_is_kept_and_what_is_odd_is_counted(table):
    header = "Plan,Monthly fee,Since,Idle,Churn\n"
    rows = "5G,80,2020-01-01,1,no\n,,,,\n\nfiber OPTIC,80,NA,1,\n5G,80,2022-01-01,1,maybe\n"
    predicted, said = predict(header + rows)
    assert (len(predicted), predicted[0], predicted[2:]) == (4, "no", ["yes, soon"] * 2)
    assert "2 row(s) of an unseen category ('5G')" in said
    assert "5 missing value(s)" in said
    assert "1 row(s) have a class that training had not: 'maybe'" in said
    assert "(1 of 2 labelled rows)" in said
    assert predict(header)[0] == []


def test_a_missing_column_is_named(table):
    with pytest.raises(InputError, match="'Monthly fee' are missing, and the tree needs"):
        predict(table.drop(columns="Monthly fee"))
    assert "'Idle' are missing, but" in predict(table.drop(columns="Idle"))[1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Plan,Monthly fee,Since\nDSL,cheap,2020-01-01", "held numbers in training, but line 2"),
        ("Plan,Monthly fee,Since\nDSL,3 kg,2020-01-01", "has the unit 'kg'"),
        ("Plan,Monthly fee,Since\nDSL,3,17", "held dates"),
        ("Plan,Monthly fee,Since\nDSL,3,01/02/2020", "--date-order"),
        ("Plan;Monthly fee;Since\nDSL;1.200;2020-01-01", "--decimal"),
        ("Plan,Monthly fee,Since,Plan\nDSL,3,2020-01-01,none", "several columns could be 'Plan'"),
        ("DSL,3", "Add a header"),
    ],
)
def test_what_could_be_misread_is_refused(table, content, cause):
    with pytest.raises(InputError, match=cause):
        predict(content)


def test_a_column_is_read_as_it_was_in_training():
    days = pd.date_range("2023-01-01", periods=60, freq="5D").strftime("%d/%m/%y")
    pd.DataFrame({"day": days, "y": ["early"] * 6 + ["late"] * 54}).to_csv("t", index=False)
    fit(Path("t"), 1)
    assert predict('day\n02/01/23\n01/02/23\n01/01/25\n""\n')[0] == ["early", *["late"] * 3]
    Path("t").write_text("sum;y\n" + "".join(f"{n},5 €;{n > 9}\n" for n in range(20)))
    fit(Path("t"), 1, missing=("-",))
    assert predict("sum;z\n1.200 €;0\n1,200;0\n-;0\n")[0] == ["True", "False", "False"]


@pytest.mark.parametrize("labels", [("01", "02"), ("-1", "+1"), ("0.0", "1.0"), ("-", "+ve")])
def test_labels_are_spelt_as_in_training(labels):
    Path("t").write_text("x,y\n" + "".join(f"{n},{labels[n > 9]}\n" for n in range(20)))
    fit(Path("t"), 1)
    assert predict("x\n0\n19\n")[0] == list(labels)


def test_a_label_that_is_a_formula_stays_text():
    Path("t").write_text("x,y\n" + "".join(f"{n},{['=1+1', 'b'][n > 9]}\n" for n in range(20)))
    fit(Path("t"), 1)
    predicted, said = predict("x\n0\n")
    assert (predicted, "apostrophe" in said) == (["'=1+1"], True)


@pytest.mark.parametrize("case", list(csv.DictReader((INPUTS / "expected.csv").open())))
def test_each_kind_of_file_is_read_again_as_it_was_learnt(case):
    options = dict(zip(*[iter(case["options"].split())] * 2, strict=True))
    ignore = tuple(filter(None, [options.get("--ignore")]))
    path = (
        INPUTS / case["file"] if (INPUTS / case["file"]).exists() else INPUTS.parent / case["file"]
    )
    fit(path, target=options.get("--target"), ignore=ignore)
    origin = json.loads(Path("model.json").read_text())["origin"]
    assert f"({origin['train_correct']} of {origin['rows']} " in predict(path.read_bytes())[1]


def test_new_libsvm_rows_keep_the_training_files_indexes():
    Path("t").write_text("".join(f"{'+1' if n > 9 else '-1'} 0:1 1:{n} 7:1\n" for n in range(20)))
    fit(Path("t"), 1)
    assert predict("0 1:15\n")[0] == ["+1"]


def test_a_catalogue_set_takes_its_words():
    fit(dataset("car"), 3)
    row = "buying,maint,doors,persons,lug_boot,safety\nlow,low,5more,{},big,high\n"
    assert predict(row.format(2))[0] != predict(row.format("more"))[0]


def _changed(path, value):
    def change(stored):
        *way, last = path
        for key in way:
            stored = stored[key]
        stored.pop(last) if value is None else stored.__setitem__(last, value)

    return change


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (_changed(["format"], 4), "newer format 4.*Upgrade"),
        (_changed(["format"], None), "damaged"),
        (_changed(["kind"], None), "not a cgbench model"),
        (_changed(["fills"], []), "damaged"),
        (_changed(["tree", "left", 0], 0), "damaged"),
        (_changed(["tree", "feature", 0], 99), "damaged"),
        (_changed(["tree", "threshold", 0], "x"), "damaged"),
        (_changed(["tree", "weights", 0], [0, 0]), "damaged"),
        (_changed(["tree", "label"], None), "damaged"),
        (_changed(["recipe", "readings", 2, "dates"], None), "damaged"),
        (_changed(["recipe", "readings", 1, "unit"], []), "damaged"),
        (_changed(["recipe", "labels"], ["no"]), "damaged"),
    ],
)
def test_a_damaged_or_newer_model_is_refused(table, change, cause):
    change(stored := json.loads(Path("model.json").read_text()))
    Path("model.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match=cause):
        predict(table)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("predict train.csv model.json", "not JSON"),
        ("predict model.json absent.csv", "no such file"),
        ("predict model.json train.csv --output ./train.csv", "overwrite an input"),
        ("fit --dataset train.csv --output train.csv", "overwrite an input"),
        ("fit --dataset train.csv --output train.csv/model.json", "no writable folder"),
        ("fit --dataset small --output m", "takes one data set"),
        ("fit --dataset train.csv --method sklearn.svm:SVC --output m", "built-in method"),
        ("fit --dataset train.csv --method cgh --depth 7 --output m", "from 1 to 6"),
        ("show --model model.json --depth 2", "do not go together"),
        ("show --dataset iris", "--depth"),
    ],
)
def test_slips_are_named_and_lose_nothing(table, line, cause):
    before = Path("train.csv").read_bytes()
    with pytest.raises(InputError, match=cause):
        in_process(line)
    assert Path("train.csv").read_bytes() == before


def test_a_model_file_of_format_1_still_predicts():
    shutil.copy(ROOT / "tests/fixtures/model-format-1.json", "model.json")
    assert predict(customers())[0] == customers()["Churn"].tolist()
