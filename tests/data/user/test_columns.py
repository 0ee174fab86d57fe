"""What each column is taken for, and that the quick reading equals the careful one."""

import csv
import io
import json
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import read, told

from cgbench.data import selection
from cgbench.data.user.columns.features import read_columns
from cgbench.data.user.formats import text
from cgbench.data.user.formats.detection import read_table
from cgbench.data.user.layout import first_rows, grid_to_table
from cgbench.data.user.load import load_file
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.unpacking.streams import of_bytes
from cgbench.errors import InputError
from cgbench.experiment import progress

N = 200
rng = np.random.default_rng(0)


def table(**columns):
    return pd.DataFrame({name: np.resize(cells, N) for name, cells in columns.items()}).to_csv(
        index=False
    )


def beside_a_number(cells):
    return table(size=[0.5, 1.5, 2.5], x=cells, y=["a", "b"])


@pytest.fixture
def small_pieces(monkeypatch):
    """So that a small file has rows beyond the sample, and many batches."""
    monkeypatch.setattr(first_rows, "MOST_ROWS", 12)
    monkeypatch.setattr(text, "PASSAGE_CHARACTERS", 300)


@pytest.mark.parametrize(
    ("columns", "hint"),
    [
        ({"size": range(N), "Survived": [0, 1], "port": list("CQS")}, "by name, 'Survived'"),
        ({"size": [1.5, 2], "wineClass": [1, 2, 3], "y": [0, 1]}, "by name, 'wineClass'"),
        ({"id": range(N), "kind": list("BM"), "size": [1, 2, 3]}, "by its place, 'kind'"),
        ({"first": [0, 1], "size": [1.5, 2], "last": [0, 0, 1]}, "by its place, 'first'"),
        ({"Pclass": [1, 2, 3], "size": [1.5, 2], "kind": list("BM")}, None),
        ({"response": [0, 1], "size": [1.5, 2], "label": [0, 0, 1]}, None),
    ],
)
def test_an_assumed_target_is_called_so_with_any_likelier_column(columns, hint):
    said, last = told(table(**columns))[1], list(columns)[-1]
    assumed = f"assumed to be the last column, {last!r} (--target changes that)"
    assert (f"{assumed}; {hint}" if hint else f"{assumed}\n") in f"{said}\n"
    assert "assumed" not in told(table(**columns), target=last)[1]


def test_the_refusal_of_an_assumed_target_names_the_likelier_column():
    with pytest.raises(InputError, match=r"continuous.*assumed.*'kind'"):
        read(table(kind=[1, 2], size=np.arange(N) / 3))


NAMES = [f"Person, Mr. {chr(65 + n % 26)}{'a' * (n // 26)}" for n in range(N)]
TICKETS = [f"PC {n}" if n % 4 == 0 else str(17000 + n) for n in range(150)]
CUSTOMERS = [f"{1000 + n}-VHVEG" for n in range(N)]


@pytest.mark.parametrize("cells", [NAMES, TICKETS, CUSTOMERS, [*NAMES[:50], *[""] * 150]])
def test_text_that_hardly_repeats_is_left_out_aloud_and_can_be_kept(cells):
    data, said = told(content := beside_a_number(cells))
    assert data.feature_names == ("size",)
    assert "left out 'x'" in said
    assert "--keep 'x'" in said
    for option in ("keep", "categorical"):
        assert read(content, **{option: ("x",)}).features.shape[1] == 1 + len(set(cells) - {""})


@pytest.mark.parametrize(
    "cells",
    [
        ["3+", *["0", "1", "2"] * 70],
        ["more", *["2", "4"] * 100],
        [">10", "<1", *list(map(str, range(1, 11))) * 20],
        ["lt $1000", "$1000 to 9999", "$10000 - 24999", *["$25000 or more"] * 200],
        [*map(str, range(2, 11)), *"JQKA"],
        [f"C{n}" for n in range(140)],
    ],
)
def test_levels_are_categories_however_rare_one_is(cells):
    assert set(read(beside_a_number(cells)).feature_names) == {"size", *(f"x={c}" for c in cells)}


@pytest.mark.parametrize(
    "cells",
    [
        ["oops", *["0", "1", "2"] * 70],
        ["1O5", *map(str, range(1000, 1200))],
        ["<5", *map(str, range(5, 205))],
        [*(f"about {n}" for n in range(9)), *map(str, range(1000, 1200))],
        ["3+", *["0.5", "1.5"] * 100],
    ],
)
def test_numbers_with_a_stray_word_are_refused(cells):
    with pytest.raises(InputError, match=f"line 2 has '{cells[0][:2]}.*--missing.*--ignore 'x'"):
        read(beside_a_number(cells))


def test_tables_like_titanic_telco_and_loans_need_the_target_alone():
    content = table(
        PassengerId=range(1, N + 1),
        Survived=[0, 1],
        Name=NAMES,
        Ticket=TICKETS,
        customerID=CUSTOMERS,
        TotalCharges=[" ", *(rng.random(99) * 900).round(2)],
        Dependents=["3+", "", *["0", "1", "2"] * 6],
    )
    levels = tuple(f"Dependents={level}" for level in ("0", "1", "2", "3+"))
    assert read(content, target="survived").feature_names == (
        "PassengerId",
        "TotalCharges",
        *levels,
    )


def test_a_columns_reading_is_plain_data():
    content = "a;b;c;y\n" + "1,5 kg;25.03.65;x;0\n2 kg;1.4.04;z;1\n" * 6
    found = read_table(of_bytes(content.encode()), ReadOptions(), print)
    readings = [asdict(c.reading) for c in read_columns(found, list("abc"), ReadOptions(), print)]
    a, b, c = json.loads(json.dumps(readings))
    assert (a["decimal"], a["unit"], c["categories"]) == (",", ["", " kg"], ["x", "z"])
    # 2034 is halfway from 2004 to 2065.
    assert b["dates"] == {"day_first": True, "last_year": 2034, "is_monthly": False}


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("1,oops,a", "line 150 has 'oops'"),
        ("1,0x1F,a", "line 150 has '0x1F'"),
        ("1,-nan,a", "line 150 has '-nan'"),
        ("1,1e39,a", "too large .* line 150"),
        ("1,2", "line 150 has 2 fields"),
        ("1,2,a,3", "line 150 has 4 fields"),
        ("1,1.200,a", "'1.200' on line 150 .*--decimal"),
        ('1,"2,a', "line 150 is left open"),
        ("1,2,a\0", "line 150 has a NUL"),
    ],
)
def test_an_odd_cell_far_below_the_sample_is_found(small_pieces, row, said):
    lines = ["x,z,y", "", *["1,2,a", "3,4,b"] * 100]
    lines[149] = row
    with pytest.raises(InputError, match=said):
        read("\r\n".join(lines))


def test_a_column_that_is_empty_in_the_sample_is_read(small_pieces):
    data = read("1,,,0\n2,,,1\n" * 50 + '3,7.5,"a, b",1\n')
    assert data.feature_names == ("column1", "column2", "column3=a, b")
    assert data.features[-1].tolist() == [3, 7.5, 1]


CELLS = ["1", "-0", "+2", "1.5", "1.200", "1,5", "1,200", ".5", "1e3", "", "NA", " 7 ", "-9", "inf"]


def outcome(content, **options):
    try:
        data, said = told(content, **options)
    except InputError as error:
        return str(error)
    return data.fingerprint, said


@settings(max_examples=settings().max_examples // 3)
@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=3, max_size=3), min_size=1, max_size=3),
    st.sampled_from(",;\t"),
    st.sampled_from([{}, {}, {"decimal": ","}, {"missing": ("-9",)}]),
)
def test_the_quick_reading_of_numbers_equals_the_careful_one(columns, separator, options):
    cells = {f"x{n}": [a, b] * 8 + [late] for n, (a, b, late) in enumerate(columns)}
    content = pd.DataFrame(cells | {"y": list("ab" * 8 + "a")}).to_csv(index=False, sep=separator)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(first_rows, "MOST_ROWS", 6)
        quick = outcome(content, header=True, **options)
        patch.setattr(grid_to_table, "_needed_as_text", lambda *_: range(len(cells) + 1))
        assert quick == outcome(content, header=True, **options)


@settings(max_examples=settings().max_examples // 2)
@given(
    st.lists(st.text('ab é"\t,;\u00a0', max_size=3), min_size=4, max_size=4),
    st.sampled_from(",;\t§"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_cells_come_back_as_the_csv_module_wrote_them(words, separator, quoting):
    rows = [["x", "y"], *(["1", word] for word in ["a"] * 60 + words)]
    csv.writer(written := io.StringIO(), delimiter=separator, quoting=quoting).writerows(rows)
    options = ReadOptions(separator=separator, header=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "PASSAGE_CHARACTERS", 100)
        found = read_table(of_bytes(written.getvalue().encode()), options, print)
        assert found.read_cells(["y"])["y"].to_pylist()[60:] == [word.strip() for word in words]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "1,2,a\n"),
        ("", "1 1:1 2:1\n"),
        (
            "@relation r\n@attribute a real\n@attribute b real\n@attribute c real\n@data\n",
            "1,2,3\n",
        ),
    ],
)
def test_too_many_cells_are_refused_before_any_is_parsed(monkeypatch, header, row):
    monkeypatch.setattr("cgbench.data.limits.MAX_CELLS", 300)
    monkeypatch.setattr("cgbench.data.user.formats.detection.collect", pytest.fail)
    monkeypatch.setattr("cgbench.data.user.formats.libsvm._parse", pytest.fail)
    with pytest.raises(InputError, match="101 rows by 3 columns is over the limit"):
        read(header + row * 101)


def test_empty_lines_and_lines_within_a_cell_are_no_rows(monkeypatch):
    monkeypatch.setattr("cgbench.data.limits.MAX_CELLS", 300)
    assert len(read('1,"a\nb",0\r\n\r\n2,c,1\r\n' * 50).labels) == 100


def test_a_long_read_shows_its_progress(monkeypatch, tmp_path, capsys):
    (path := tmp_path / "long.csv").write_text(f"1,{'a' * 996},0\n2,b,1\n" * 2000)
    monkeypatch.setattr(progress, "FIRST_LINE_SECONDS", 0)
    with progress.data_sources(None) as sources:
        selection.load(path, sources, ReadOptions())
    assert "reading long.csv: 0 of 2 MB\n" in capsys.readouterr().err


def test_a_file_that_changes_while_it_is_read_is_refused(tmp_path):
    (path := tmp_path / "t.csv").write_text("1,a\n2,b\n" * 9)

    def grow(*progress):
        with path.open("a") as file:
            file.write("1,a\n" * (path.stat().st_size < 400))

    with pytest.raises(InputError, match="changed while it was read"):
        load_file(path, ReadOptions(), print, grow)
