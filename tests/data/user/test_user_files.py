import bz2
import csv
import datetime
import functools
import gzip
import lzma
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import cgbench, stored_runs
from hypothesis import given
from hypothesis import strategies as st
from reading import binary, read, zipped

from cgbench.data.splits import make_split, split_rows
from cgbench.errors import InputError

N = 60
rng = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "größe": rng.normal(170, 10, N).round(4),
        "income": rng.integers(500, 3_000_000, N) + 0.25,
        "town": rng.choice(["Köln", "New York", "Paris, TX"], N),
        "joined": [
            datetime.date(2020, 1, 1) + datetime.timedelta(int(d)) for d in rng.integers(0, 900, N)
        ],
        "Outcome": rng.choice(["sí", "no way"], N),
    }
)
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")


def text(frame=FRAME, **form):
    return frame.to_csv(index=False, lineterminator="\n", **form)


def respelled(column, spell, **form):
    return text(FRAME.assign(**{column: FRAME[column].map(spell)}), **form)


def arff():
    kinds = ["real", "real", "string", "string", "{sí,'no way'}"]
    header = "".join(f"@attribute {n} {k}\n" for n, k in zip(FRAME, kinds, strict=True))
    rows = text(header=False, quotechar="'", quoting=csv.QUOTE_NONNUMERIC)
    return f"% A comment\n@RELATION people\n{header}@data\n{rows}"


def workbook(content):
    with pd.ExcelWriter(content) as book:
        pd.DataFrame([["See the next sheet"]]).to_excel(book, sheet_name="Notes")
        FRAME.to_excel(book, sheet_name="People", index=False, startrow=3, startcol=2)
        book.sheets["People"]["A1"] = "A title"


def german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


FORMS = {
    "tabs": lambda: text(sep="\t"),
    "semicolons": lambda: text(sep=";"),
    "spaces": lambda: text(sep=" "),
    "aligned spaces": lambda: text(sep="|", quoting=csv.QUOTE_ALL).replace("|", "   "),
    "gzip": lambda: gzip.compress(CLEAN.encode()),
    "bz2": lambda: bz2.compress(CLEAN.encode()),
    "xz": lambda: lzma.compress(CLEAN.encode()),
    "zip": lambda: zipped({"people.csv": CLEAN}),
    "single quotes": lambda: text(quotechar="'", quoting=csv.QUOTE_NONNUMERIC),
    "arff": arff,
    "arff, gzip and CRLF": lambda: gzip.compress(arff().replace("\n", "\r\n").encode()),
    "xlsx": lambda: binary(lambda file: FRAME.to_excel(file, index=False)),
    "xlsx with notes and a title": lambda: binary(workbook),
    "parquet": lambda: binary(FRAME.to_parquet),
    "parquet with categories and an index": lambda: binary(
        FRAME.astype({"town": "category"}).set_axis(np.arange(N) ** 2).to_parquet
    ),
    "byte-order mark": lambda: CLEAN.encode("utf-8-sig"),
    "utf-16": lambda: text(sep="\t").encode("utf-16"),
    "utf-16 without a mark": lambda: CLEAN.encode("utf-16-be"),
    "windows-1252": lambda: CLEAN.encode("cp1252"),
    "decomposed accents": lambda: CLEAN.replace("ö", "o\u0308", 5),
    "decimal commas": lambda: text(sep=";", decimal=","),
    "decimal commas in quotes": lambda: text(decimal=","),
    "decimal commas and spaces": lambda: text(sep=" ", decimal=","),
    "thousands commas": lambda: respelled("income", "{:,}".format),
    "thousands points": lambda: respelled("income", german, sep=";", decimal=","),
    "thousands spaces": lambda: respelled("income", lambda v: f"{v:,}".replace(",", "\u202f")),
    "currency": lambda: respelled("income", "${:,}".format),
    "exponents": lambda: respelled("income", "{:+.10E}".format),
    "CRLF": lambda: CLEAN.replace("\n", "\r\n"),
    "bare CR": lambda: CLEAN.replace("\n", "\r"),
    "empty rows": lambda: "\n" + CLEAN.replace("\n", "\n\n,,,,\n  \n", 7),
    "title": lambda: "People, by town\nExported 2020-01-01\n\n" + CLEAN,
    "title above spaces": lambda: "Our dear people\n" + text(sep=" "),
    "arff with integers and dates": lambda: (
        arff()
        .replace("income real", "income INTEGER")
        .replace("joined string", "joined date 'yyyy-MM-dd'")
    ),
    "parquet with a named index": lambda: binary(FRAME.set_index("größe").to_parquet),
    "padded title": lambda: "Our people;;;;\nBy:;Us;;;\n" + text(sep=";"),
    "Excel's separator line": lambda: "sep=;\n" + text(sep=";"),
    "trailing separators": lambda: CLEAN.replace("\n", ",\n"),
    "spaces around cells": lambda: text(sep=";").replace(";", "  ; ").replace("\n", " \n "),
    "day first": lambda: respelled("joined", "{:%d/%m/%Y}".format),
    "month first": lambda: respelled("joined", "{:%m/%d/%y}".format),
    "dotted dates": lambda: respelled("joined", "{:%d.%m.%Y}".format),
    "named months": lambda: respelled("joined", "{:%d %b %Y}".format),
    "time zones": lambda: respelled("joined", "{}T02:00:00+02:00".format),
}


@functools.cache
def saved(form):
    return FORMS[form]()


@functools.cache
def clean():
    return read(CLEAN)


def assert_same_table(found, expected):
    assert np.array_equal(found.features, expected.features, equal_nan=True)
    assert (found.labels == expected.labels).all()
    assert found.class_names == expected.class_names


def test_the_clean_file_is_read_exactly_and_every_conversion_is_told():
    notes = []
    data = read(CLEAN, notes)
    days = [(day - datetime.date(1970, 1, 1)).days for day in FRAME["joined"]]
    expected = np.column_stack(
        [FRAME["größe"], FRAME["income"], pd.get_dummies(FRAME["town"]), days]
    )
    assert (data.features == expected).all()
    assert [data.class_names[label] for label in data.labels] == list(FRAME["Outcome"])
    assert data.feature_names[2:5] == ("town=Köln", "town=New York", "town=Paris, TX")
    assert notes == [
        "mine: 60 rows, 6 features, 2 classes ('no way', 'sí'), target 'Outcome'",
        "  the target is assumed to be the last column, 'Outcome' (--target changes that)",
        "  column 'town': text, 3 categories",
        "  column 'joined': dates, as days since 1970",
    ]


@pytest.mark.parametrize("target", [None, " OUTCOME"])
@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_equals_the_clean_one(form, target):
    found = read(saved(form), target=target)
    assert_same_table(found, clean())
    assert found.feature_names == clean().feature_names


@pytest.mark.parametrize("separator", ",;\t ")
def test_without_a_header(separator):
    assert_same_table(read(text(header=False, sep=separator)), read(CLEAN))


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("columns", [["town", "Outcome"], ["income", "Outcome"]])
def test_the_header_is_found_in_narrow_tables(columns, header):
    assert len(read(text(FRAME[columns], header=header)).labels) == N


def test_numbers_for_column_names_are_a_header():
    table = pd.DataFrame(rng.normal(size=(N, 4))).assign(label=FRAME["Outcome"])
    assert read(text(table)).features.shape == (N, 4)


@given(
    st.lists(st.floats(-1e30, 1e30), min_size=12, max_size=12),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", ".")]),
)
def test_no_number_is_ever_rounded(values, form):
    table = pd.DataFrame({"x": values, "half": 0.5, "y": ["a", "b"] * 6})
    assert read(text(table, sep=form[0], decimal=form[1])).features[:, 0].tolist() == values


def with_cell(column, row, value, frame=FRAME):
    frame = frame.astype({column: object})
    frame.loc[row, column] = value
    return frame


def test_gaps_are_counted_and_filled_from_training_rows_alone():
    train, test = split_rows(read(CLEAN), 0)
    frame = FRAME
    for row, word in zip([*train[:2], test[0]], ["", "?", "NA"], strict=True):
        frame = with_cell("town", row, word, with_cell("income", row, word, frame))
    notes = []
    split = make_split(read(text(frame), notes), 0)
    assert "6 missing value(s): 3 in 'income', 3 in 'town'" in notes[-1]
    assert split.test_features[0, 1] == split.fills["income"] == FRAME["income"][train[2:]].median()
    assert split.fills[f"town={FRAME['town'][train[2:]].mode()[0]}"] == 1

    changed = with_cell("town", test[1], "Atlantis", with_cell("income", test[1:], 1e9, frame))
    assert (make_split(read(text(changed)), 0).train_features == split.train_features).all()


def test_rows_without_a_label_are_dropped_and_counted():
    notes = []
    data = read(text(with_cell("Outcome", [0, 5, 9], ["", "?", "NA"])), notes)
    assert_same_table(data, read(text(FRAME.drop([0, 5, 9]))))
    assert "dropped 3 row(s) without a label" in notes[2]


@pytest.mark.parametrize(
    ("labels", "classes"),
    [
        (["NA", "EU", "None"], ("EU", "NA", "None")),
        (["10", "2.0", "2"], ("2", "10")),
        (['a "b"', "<c>", "猫"], ("<c>", 'a "b"', "猫")),
    ],
)
def test_labels_may_be_any_text(labels, classes):
    assert read(text(FRAME.assign(Outcome=labels * 20))).class_names == classes


def test_a_numbering_gets_a_warning_and_can_be_left_out():
    notes, content = [], text(pd.concat([pd.Series(range(100, 160), name="who"), FRAME], axis=1))
    read(content, notes)
    assert any("'who' looks like an identifier" in note and "--ignore" in note for note in notes)
    assert_same_table(read(content, ignore=("who",)), read(CLEAN))


PAIRS = "\n".join(f"1.{n + 100};{'ab'[n % 2]}" for n in range(20))
DAYS = "\n".join(f"0{n % 9 + 1}/02/2024,{'ab'[n % 2]}" for n in range(20))


@pytest.mark.parametrize(
    ("content", "said", "option", "first_value"),
    [
        (f"x;y\n{PAIRS}", "'1.100' on line 2 .*--decimal", {"decimal": ","}, 1100),
        (f"x,y\n{DAYS}", "'01/02/2024' .*--date-order", {"date_order": "month-first"}, 19724),
        (
            text(with_cell("größe", 3, "oops")),
            "line 5 has 'oops'.*--missing",
            {"missing": ("oops",)},
            None,
        ),
        (text(with_cell("joined", 3, "soon")), "line 5 has 'soon'", {"missing": ("soon",)}, None),
        (text(with_cell("income", 3, "-inf")), "infinite.* line 5", {"missing": ("-inf",)}, None),
        (CLEAN.encode().replace(b"New", b"N\xe9w", 1), "--encoding", {"encoding": "latin-1"}, None),
        (text(sep="#", quoting=csv.QUOTE_NONE), "--separator", {"separator": "#"}, None),
        ("x,5,7,y\n" + "1,2,3,0\n2,3,4,1\n" * 9, "--header", {"header": True}, 1),
    ],
)
def test_an_unclear_file_names_the_option_that_settles_it(content, said, option, first_value):
    with pytest.raises(InputError, match=said):
        read(content)
    assert read(content, **option).features[0, 0] == (first_value or FRAME["größe"][0])


@pytest.mark.parametrize("word", ["nan", "NULL", "NA"])
def test_a_word_among_numeric_labels_is_a_gap(word):
    assert read(text(FRAME.assign(Outcome=["0", "1", word] * 20))).class_names == ("0", "1")


def test_a_cell_may_span_lines():
    assert "town=New\nYork" in read(text(FRAME.replace("New York", "New\nYork"))).feature_names


def test_two_digit_years_keep_their_order():
    days = read("x,y\n" + "25.03.65,a\n25.03.99,b\n25 Mar 04,a\n" * 4).features[:3, 0]
    assert (1970 + days // 365.25).tolist() == [1965, 1999, 2004]


def test_nominal_numbers_in_arff_are_categories():
    header = "@relation r\n@attribute x {1,2}\n@attribute y {2,10}\n@data\n"
    data = read(header + "1,2\n2,10\n" * 6)
    assert (data.feature_names, data.class_names) == (("x=1", "x=2"), ("2", "10"))


def test_every_kind_of_minus():
    rows = "".join(
        f"{cell};{label}\n" for cell in ("(2,5)", "2,5-", "\u22122,5") for label in "abab"
    )
    assert (read("x;y\n" + rows).features == -2.5).all()


@pytest.mark.parametrize("slip", ["new york", "New York.", "\uff2eew York"])
def test_near_duplicate_categories_get_a_warning(slip):
    notes = []
    read(text(with_cell("town", 0, slip)), notes)
    assert any("kept apart" in note and slip in note for note in notes)


def test_levels_that_mix_numbers_and_words_are_categories_but_not_silently():
    notes = []
    data = read(text(FRAME.assign(town=["2", "4", "more"] * 20)), notes)
    assert "town=more" in data.feature_names
    assert any("mixes numbers with words" in note for note in notes)


@pytest.mark.parametrize(
    ("content", "options", "said"),
    [
        (CLEAN, {"target": "income"}, "looks continuous"),
        (CLEAN, {"target": "Outcom"}, "Did you mean 'Outcome'"),
        (text(FRAME.assign(Outcome="x")), {}, "only one class"),
        (text(FRAME.head(5)), {}, "too few rows: 5"),
        (text(FRAME.head(0)), {}, "too few rows: 0"),
        (text(with_cell("income", 0, 1e300)), {}, "too large"),
        (text(with_cell("joined", 0, "2021-02-30")), {}, "not a valid one"),
        (CLEAN + "1,2\n", {}, "line 62 has 2 fields"),
        (CLEAN + "1,2,a,2020-01-01,sí,extra\n", {}, "line 62 has 6 fields"),
        ("x,y\n" + "1,a\n2,b\n" * 9 + '3,"a\n' + "1,a\n2,b\n" * 9, {}, "line 20 is left open"),
        ("x\ty\n" + "950\ta\n1.200\tb\n" * 9, {}, "--decimal"),
        ("x,y\n" + "".join(f"{n},{18 + n % 70}\n" for n in range(900)), {}, "continuous"),
        ("x,y\n" + "".join(f"{n},{n % 100}%\n" for n in range(900)), {}, "continuous"),
        ("@relation r\n@attribute a {b}\n@data\n5%\n", {}, "not valid ARFF: .*5%"),
        (text(with_cell("income", 0, "1\u06632")), {}, "holds numbers, but line 2"),
        (binary(FRAME.to_parquet).replace(b"income", b"\xffncome"), {}, "Parquet"),
        ("", {}, "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0" + b"a" * 99, {}, "not a text table"),
        (gzip.compress(CLEAN.encode())[:-20], {}, "damaged"),
        (b"PAR1\x15\x04 cut off", {}, "Parquet"),
        (zipped({"[Content_Types].xml": "a"}), {}, "not a readable xlsx"),
        ("@relation r\n@attribute a real\n@data\nword\n", {}, "not valid ARFF"),
        ("x,y\n" + "".join(f"{n},c{n % 300}\n" for n in range(900)), {}, "limit is 200"),
        (
            "x,y\n" + "".join(f"w{n},{n % 2}\n" for n in range(6000)),
            {"header": True, "keep": ("x",)},
            "--ignore 'x'",
        ),
        ("1," * 6000 + "1\n", {}, "limit of 5,000"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 25 else "",
)
def test_refusals(content, options, said):
    with pytest.raises(InputError, match=said):
        read(content, **options)


ROWS_OF_3_MB = (b"1," + b"a" * 3000 + b"\n") * 1000


@pytest.mark.parametrize(
    "bomb",
    [
        gzip.compress(ROWS_OF_3_MB),
        zipped({"[Content_Types].xml": "", "xl/sheet.xml": b"0" * 3 * 10**6}),
        zipped({"table.csv": ROWS_OF_3_MB}),
        bz2.compress(ROWS_OF_3_MB),
        lzma.compress(ROWS_OF_3_MB, preset=0),
        gzip.compress(ROWS_OF_3_MB) + gzip.compress(b""),
        binary(pd.DataFrame({"a": ["0" * 10**4] * 10**3}).to_parquet),
    ],
    ids=["gzip", "xlsx", "zip", "bz2", "xz", "gzip that understates it", "parquet"],
)
def test_the_unpacked_size_is_limited(bomb, monkeypatch):
    monkeypatch.setattr("cgbench.data.limits.MAX_BYTES", 2**21)
    with pytest.raises(InputError, match="unpacked, is larger than the limit"):
        read(bomb)


@given(st.sampled_from(list(FORMS)), st.integers(0, 10**6), st.sampled_from(b',;"\n\t -./%@\xff'))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(form, place, byte):
    content = saved(form)
    content = bytearray(content.encode() if isinstance(content, str) else content)
    content[place % len(content)] = byte
    try:
        data = read(bytes(content))
    except InputError as error:
        assert str(error).startswith("mine: ")
    else:
        assert len(data.labels) == len(data.features) >= 12


def test_users_data_is_split_with_step_1234():
    data = read(CLEAN)
    assert (split_rows(data, 2)[0] == split_rows(replace(data, group="small"), 2)[0]).all()


def test_namesakes_and_edited_files_never_share_runs():
    for folder, frame in (("a", FRAME), ("b", FRAME[::-1])):
        Path(folder).mkdir()
        Path(folder, "mine.csv").write_text(text(frame))
    line = "run --depth 2 --split 0 --method cart --target outcome --dataset a/mine.csv"
    assert "2 to do" in cgbench(line + " --dataset b/mine.csv").stderr
    assert "0 to do" in cgbench(line).stderr
    trees = [cgbench(f"show --dataset {f}/mine.csv --depth 2 --method cart").stdout for f in "ab"]
    assert trees[0] != trees[1]
    Path("a/mine.csv").write_text(text(with_cell("größe", 0, FRAME["größe"][0] + 1e-9)))
    assert "1 to do" in cgbench(line).stderr
    assert len(stored_runs()) == 3
    assert cgbench("report --table user").stdout.count("mine.csv #") == 2 * 3
