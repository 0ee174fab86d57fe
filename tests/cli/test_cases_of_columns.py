"""`fit` and `predict` on amounts, months, identifiers and labels with a full stop."""

import json
from pathlib import Path

import pytest
from helpers import ROOT, in_process

from cgbench.data.user.load import load_file
from cgbench.data.user.options import ReadOptions
from cgbench.errors import InputError
from cgbench.experiment.planning.config import Config
from cgbench.experiment.running.execute import execute
from cgbench.model.fitting import model_of, whole_task
from cgbench.model.saved import save_model

CASES = ROOT / "tests/fixtures/cases"


def fitted(path):
    """The model file of a stump, without `fit`'s worker process."""
    data = load_file(path, ReadOptions(), lambda note: None)
    record = execute(whole_task(Config(depths=(1,), methods=("cart",)), data, 1))
    save_model(model_of(record, data), Path("model.json"))
    return json.loads(Path("model.json").read_text())


def predicted(content):
    Path("new.csv").write_text(content)
    return in_process("predict model.json new.csv")


@pytest.mark.parametrize(
    ("name", "rows", "new", "classes"),
    [
        ("money", 400, "takings\n300K\n", ["flop"]),
        ("money", 400, "takings\n$0.02bn\n$200000\n-$5M\n", ["success", "flop", "flop"]),
        ("money", 400, "takings\n20000000\n", ["success"]),
        ("year_month", 600, "opened,x\n1995,1\n", ["new"]),
        ("year_month", 600, "opened,x\nMar-62,1\n1998-03-02,1\n", ["old", "new"]),
    ],
)
def test_new_amounts_and_months_are_read_as_in_training(name, rows, new, classes):
    model = fitted(CASES / f"{name}.csv")
    assert (model["format"], model["origin"]["train_correct"]) == (2, rows)
    assert predicted(new).stdout.split()[1:] == classes


def test_new_amounts_in_another_currency_are_refused():
    fitted(CASES / "money.csv")
    with pytest.raises(InputError, match=r"has the unit '€', but in training it had '\$'"):
        predicted("takings\n€3M\n")


def test_new_rows_may_abbreviate_money_but_a_letter_after_a_plain_number_is_refused():
    Path("t.csv").write_text("x,y\n" + "$900,low\n$5000,high\n" * 6)
    fitted(Path("t.csv"))
    assert predicted("x\n$4K\n0.5K\n").stdout.split()[1:] == ["high", "low"]
    Path("t.csv").write_text("x,y\n" + "280,low\n320,high\n" * 6)
    fitted(Path("t.csv"))
    with pytest.raises(InputError, match="held numbers in training, but line 2 has '290K'"):
        predicted("x\n290K\n")


@pytest.mark.parametrize(("train", "test"), [("train", "test"), ("test", "train")])
def test_labels_match_with_or_without_a_full_stop(train, test):
    model = fitted(CASES / f"stop_{train}.csv")
    assert "accuracy 100.0% (60 of 60" in predicted((CASES / f"stop_{test}.csv").read_text()).stderr
    # Release 7598bd5 takes a reading with any further field for damaged.
    fields = ["column", "decimal", "unit", "dates", "categories", "codes"]
    assert (model["format"], list(model["recipe"]["readings"][0])) == (1, fields)


def test_fit_leaves_an_identifier_out_and_needs_none_to_predict():
    options = "--method cart --no-estimate --output model.json"
    done = in_process(f"fit --dataset {CASES / 'id_twice.csv'} {options}")
    assert "left out 'ID'" in done.stderr
    assert "ID" not in done.stdout
    assert "1 row(s) predicted" in predicted("noise\n3\n").stderr
