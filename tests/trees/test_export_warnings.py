"""Where an export cannot say what `predict` says, it names the column and counts the rows."""

import csv
import io
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from databases import answers, duckdb_of, sqlite_of_file, sqlite_of_frame
from elsewhere import as_module, by_rules, fit_file
from helpers import ROOT, cgbench
from raw_cells import write_columns

from cgbench import DPTreeClassifier
from cgbench.data.user.load import load_file
from cgbench.data.user.options import ReadOptions
from cgbench.model.checking import with_cleanings

RELEASED = ROOT / "tests/fixtures/release-5237ea2"


def fit(cells, labels, **reading):
    write_columns("t.csv", {"place": range(len(cells)), "x": cells, "y": labels})
    return fit_file("t.csv", "dp-plus", 1, {"ignore": ("place",), **reading})


def show(form, *more):
    return cgbench("show --model m.json --format", form, *more)


def counted(done):
    """The rows in each warning of the column `x`."""
    return [*map(int, re.findall(r"warning: column 'x' .*?(\d+) training row", done.stderr))]


def n_differing(found, expected):
    return sum(one != other for one, other in zip(found, expected, strict=True))


def test_cells_that_no_export_reads():
    cells = [f"{day} March 2021" for day in range(1, 8)] + [f"2021-04-{n}" for n in range(10, 23)]
    fit(cells, labels := [*"a" * 10, *"b" * 10])
    sql, python = show("sql"), show("python")
    assert counted(sql) == counted(python) == [7]
    assert "'1 March 2021'" in sql.stderr and "-- Warning: column 'x'" in sql.stdout
    with sqlite_of_file("t.csv") as database:
        assert answers(database, sql.stdout) == [None] * 7 + labels[7:]
    with pytest.raises(ValueError, match="1 March 2021"):
        as_module(python.stdout)["predict"]({"x": cells[0]})


def test_times_without_a_zone_among_times_with_one():
    cells = [f"2021-03-01 {hour:02}:00:00{'Z' * (hour != 9)}" for hour in range(20)]
    fit(cells, labels := [*"a" * 9, *"b" * 11])
    sql = show("sql", "--dialect=duckdb")
    with duckdb_of("t.csv") as database:
        assert counted(sql) == [n_differing(answers(database, sql.stdout), labels)] == [1]


def test_dates_that_read_both_ways():
    cells = [f"0{month}/0{9 - month}/2021" for month in range(1, 9)] * 2
    fit(cells, labels := [*"aaabbbbb"] * 2, date_order="month-first")
    sql = show("sql")
    with duckdb_of("t.csv") as database:
        assert counted(sql) == [n_differing(answers(database, sql.stdout), labels)] == [12]


def test_times_that_differ_by_less_than_a_microsecond():
    frame = pd.DataFrame({"x": pd.to_datetime([0, 100, 600, 700])})
    model = DPTreeClassifier(1).fit(frame, [*"aabb"])
    with pytest.warns(UserWarning, match="column 'x' .* 2 training row"):
        predict = as_module(model.export_python())["predict"]
    assert [*map(predict, frame.to_dict("records"))] == [*"aaaa"]


def test_durations_in_a_parquet_file():
    waits = pd.to_timedelta(range(20), "h")
    pd.DataFrame({"x": waits, "y": [*"a" * 10, *"b" * 10]}).to_parquet("t.parquet")
    fit_file("t.parquet")
    assert counted(show("sql")) == counted(show("python")) == [20]


def test_a_point_that_could_be_either_mark():
    cells = ["1.200", "1.500", "2.000", *(f"{n},5" for n in range(9)), *["1.000,5"] * 8]
    fit(cells, labels := [*"b" * 3, *"a" * 9, *"b" * 8], decimal=",")
    with sqlite_of_file("t.csv") as database:
        sql = show("sql")
        assert counted(sql) == [n_differing(answers(database, sql.stdout), labels)] == [3]


def test_rows_without_a_label_are_not_counted():
    fit([f"{day} March 2021" for day in range(1, 21)], [*"a" * 8, *[""] * 4, *"b" * 8])
    assert counted(show("sql")) == [16]


def test_zones_need_a_dialect():
    fit(
        [f"2021-03-01T{hour:02}:00:00+03:00" for hour in range(20)], labels := [*"a" * 9, *"b" * 11]
    )
    standard, own = show("sql"), show("sql", "--dialect=sqlite")
    with sqlite_of_file("t.csv") as database:
        assert n_differing(answers(database, standard.stdout), labels) == 3
        assert answers(database, own.stdout) == labels
    assert counted(standard) == [3, 20] and "Name a dialect" in standard.stderr
    assert counted(own) == counted(show("python")) == []
    assert "session's time zone" in show("sql", "--dialect=mysql").stderr


def test_a_carriage_return_needs_a_dialect_to_survive_an_editor():
    fit(["a\r\nb"] * 5 + ["a\nb"] * 3 + ["c"] * 12, labels := [*"a" * 8, *"b" * 12])
    standard, own = show("sql"), show("sql", "--dialect=sqlite")
    with sqlite_of_file("t.csv") as database:
        assert answers(database, standard.stdout) == labels
        assert n_differing(answers(database, standard.stdout.replace("\r", "")), labels) == 5
    assert counted(standard) == [5] and counted(own) == [] and "\r" not in own.stdout


@pytest.mark.parametrize(
    ("cells", "reading"),
    [
        (["None"] * 4 + ["mild"] * 16, {}),
        (["NA"] * 4 + ["EU"] * 16, {"not_missing": ("NA",)}),
        (["01"] * 4 + ["1"] * 16, {"categorical": ("x",)}),
    ],
)
def test_categories_that_a_loader_changes(cells, reading):
    fit(cells, labels := [*"a" * 4, *"b" * 16], **reading)
    sql = show("sql")
    assert counted(sql) == counted(show("python")) == [4]
    with sqlite_of_frame(pd.read_csv("t.csv")) as database:
        assert n_differing(answers(database, sql.stdout), labels) == 4
    with sqlite_of_frame(pd.read_csv("t.csv", dtype=str, keep_default_na=False)) as as_advised:
        assert answers(as_advised, sql.stdout) == labels


def test_two_spellings_of_a_truth_value():
    cells = ["True", "TRUE"] * 6 + ["False"] * 4 + ["FALSE"] * 4
    write_columns("t.csv", {"place": range(20), "x": cells, "y": (labels := [*"a" * 12, *"b" * 8])})
    fit_file("t.csv", "dp-plus", 1, {"ignore": ("place",)}, splits="sets")
    sql = show("sql")
    with sqlite_of_frame(pd.read_csv("t.csv")) as database:
        assert counted(sql) == [n_differing(answers(database, sql.stdout), labels)] == [8]


def test_a_padded_header():
    fit_file(ROOT / "tests/fixtures/exports/padded_text.csv", "dp-plus", 2)
    assert re.search("'carrier' is headed ' carrier'.* 60 training row", show("sql").stderr)
    python = show("python")
    predict = as_module(python.stdout)["predict"]
    assert predict({" carrier": " van"}) == predict({"carrier": "van"}) == "late"
    assert "warning" not in python.stderr


@pytest.mark.filterwarnings("error")
def test_names_that_differ_only_in_case():
    frame = pd.DataFrame({"size": 1.0, "Size": np.arange(12.0)})
    model = DPTreeClassifier(1).fit(frame, frame["Size"] > 5)
    with pytest.warns(UserWarning, match="'Size' differs only in letter case.* 12 training row"):
        model.export_sql(dialect="duckdb")
    assert '"Size"' in model.export_sql(dialect="postgres")


def test_rows_that_differ_only_in_their_probabilities():
    cells = ["None"] * 10 + ["mild"] * 30
    write_columns("t.csv", {"x": cells, "y": [*"a" * 4, *"b" * 36]})
    fit_file("t.csv")
    assert "the probabilities of 10 training row(s)" in show("python").stderr


@pytest.mark.parametrize("form", ["sql", "python"])
def test_a_released_model_and_a_stored_run_say_that_they_lack_the_counts(form):
    shutil.copytree(RELEASED, ".", dirs_exist_ok=True)
    run = "--results runs --dataset members.csv --depth 3 --method dp-star --split 1"
    for source in ("--model dp-star.json", run):
        assert "not known how many" in cgbench(f"show {source} --format {form}").stderr


def test_fit_checks_the_exports_and_keeps_the_oldest_format():
    write_columns("t.csv", {"x": ["van\xa0", "rail"] * 10, "y": [*"ab"] * 10})
    cgbench("fit --dataset t.csv --method cart --no-estimate --output m.json")
    sql = show("sql")
    with duckdb_of(pd.DataFrame({"place": [0, 1], "x": ["van\xa0", "rail"]})) as database:
        assert answers(database, sql.stdout) == ["a", "b"] and "warning" not in sql.stderr
    stored = json.loads(Path("m.json").read_bytes())
    assert stored["format"] == 1
    stored["cleanings"]["x"]["layouts"] = ["YYYY"]
    Path("m.json").write_text(json.dumps(stored))
    assert "an impossible cleaning" in cgbench("show --model m.json", code=2).stderr


def test_a_file_that_changes_during_the_fit_loses_only_the_check():
    model, options, said = fit([*range(20)], [*"ab"] * 10), ReadOptions(ignore=("place",)), []
    data = load_file(Path("t.csv"), options, print)
    Path("t.csv").write_text("x,y\n")
    assert with_cleanings(model, data, Path("t.csv"), options, said.append) is model
    assert "has changed" in said[0]


@pytest.mark.parametrize("tick", ["Y", "1"])
def test_the_rules_send_a_blank_among_ticks_where_predict_does(tick):
    fit([tick] * 14 + [""] * 6, [*"a" * 14, *"b" * 6])
    assert by_rules(show("rules").stdout, [{"x": tick}, {"x": None}]) == ["a", "b"]


def test_the_rules_of_a_time_of_day():
    fit([f"{hour}:30" for hour in range(20)], [*"a" * 15, *"b" * 5])
    rules = show("rules").stdout
    assert "a time of day; if missing, it counts as 10:00" in rules and "if x <= 15:00 " in rules


@pytest.mark.parametrize("class_weight", ["balanced", None])
def test_weighted_probabilities_are_marked_wherever_they_are_shown(class_weight):
    x, y = (
        np.arange(100) % 2,
        np.where(np.arange(100) % 7 + np.arange(100) % 2 > 5, "rare", "usual"),
    )
    write_columns("t.csv", {"x": x, "y": y})
    fit_file("t.csv", "dp-star", 1, class_weight=class_weight, effort=0.02)
    model = DPTreeClassifier(1, class_weight=class_weight).fit(x[:, None], y)
    done = cgbench("predict m.json t.csv --proba")
    outputs = [
        *(show(form).stdout for form in ("text", "rules", "dot", "svg", "python")),
        show("sql", "--probability-of=rare").stdout,
        show("json").stderr,
        done.stderr,
        *(model.export_sql(probability_of="rare"), model.export_python(), model.export_rules()),
    ]
    assert ["weighted" in output for output in outputs] == [bool(class_weight)] * len(outputs)
    columns = csv.DictReader(io.StringIO(done.stdout)).fieldnames
    assert columns == ["prediction", "probability_rare", "probability_usual"]
    assert "weighted" not in cgbench("predict m.json t.csv").stderr + show("sql").stdout
