"""Amounts, months, identifiers, wide text and leaks: what they are taken for, and what is said."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from reading import read, told

from cgbench.data.one_hot_room import narrowed
from cgbench.data.user.columns.remarks import Remedy
from cgbench.data.user.wording import ADVICE
from cgbench.errors import InputError

N = 120
SHUFFLED = np.random.default_rng(0).permutation(N)
CLASSES = np.where(SHUFFLED % 2, "a", "b")


def table(cells, name="x", y=CLASSES):
    columns = {"size": np.resize([0.5, 1.5, 2.5], N), name: np.resize(np.array(cells, object), N)}
    return pd.DataFrame(columns | {"y": y}).to_csv(index=False)


def first_values(cells):
    data = read(table(cells))
    assert data.features.shape[1] == 2
    return data.features[: len(cells), 1].tolist()


@pytest.mark.parametrize(
    "amounts",
    [
        {"$151K": 151e3, "$2.3M": 2.3e6, "$1.1B": 1.1e9, "$950": 950, "$12,500": 12_500},
        {"$151K": 151e3, "$20K": 2e4},
        {"$151 K": 151e3, "$20 K": 2e4, "$900": 900},
        {"2.3M €": 2.3e6, "151K €": 151e3, "0 €": 0},
        {"2,3 Mio. €": 2.3e6, "1,25 Mrd. €": 1.25e9, "800 €": 800},
        {"€110.5M": 110.5e6, "€565K": 565e3, "€0": 0},
        {"1.2k": 1200, "15k": 15e3},
        {"950": 950, "1.2K": 1200, "15K": 15e3},
        {"151K": 151e3, "2.3M": 2.3e6, "4.1B": 4.1e9, "12": 12},
        {"£1.5bn": 1.5e9, "£300m": 3e8, "£2tn": 2e12},
        {"USD 1.5 million": 1.5e6, "USD 2 billion": 2e9},
        {"-$1.2M": -1.2e6, "$-3K": -3e3, "($4.5K)": -4500, "\u2212$2M": -2e6, "+$7K": 7e3},
        {"-$5": -5, "$7": 7, "$8.50": 8.5, "($2)": -2},
    ],
    ids=lambda amounts: " ".join(amounts),
)
def test_amounts_are_numbers(amounts):
    assert first_values(list(amounts)) == list(amounts.values())


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ([f"{n}K" for n in range(280, 320)], range(280, 320)),
        (["5 m", "7 m", "12"], [5, 7, 12]),
        (["1.5m", "1.8m"], [1.5, 1.8]),
        (["300 K", "310 K", "295"], [300, 310, 295]),
        (["5 million", "7 million"], [5, 7]),
    ],
)
def test_a_letter_that_may_be_a_unit_multiplies_nothing(cells, values):
    assert first_values(cells) == list(values)
    assert "the unit" in told(table(cells))[1]


@pytest.mark.parametrize(
    "cells",
    [
        [f"{row}{seat}" for row in range(1, 9) for seat in "ABCK"],
        ["12B", "3K", "14B"],
        ["4K", "8K"],
        ["$1.5M", "€2.5M"],
        ["14k", "18k", "24k"],
        ["800m", "1500m", "5k", "10k"],
        ["512B", "1.5K", "2.0M"],
        ["<$10K", "$10K", "$20K", "$50K+"],
        ["2010-11", "2011-12"],
        [f"{year}-{year % 100 + 1:02}" for year in range(2000, 2020)],
        ["1-5", "6-10", "11-12"],
        ["1990-1999", "2000-2009"],
        ["1/2000", "1/1800"],
        ["Marketing 2020", "Junior 2019"],
        ["Mar 12", "Apr 15"],
        ["12-Mar", "15-Apr"],
        ["Jan-01", "Mar-15", "Dec-31"],
        ["4711-03", "4712-11"],
    ],
    ids=lambda cells: cells[0],
)
def test_look_alikes_of_amounts_and_months_stay_categories(cells):
    data, said = told(table(cells))
    assert data.recipe.readings[1].categories == tuple(sorted(cells))
    assert "warning" not in said


def days(year, month, day=1):
    return (date(year, month, day) - date(1970, 1, 1)).days


NAMED = [
    "%Y, %B",
    "%B %Y",
    "%b. %Y",
    "%B, %Y",
    "%Y %b",
    "%Y-%b",
    "%b%Y",
    "%b-%y",
    "%y-%b",
    "%b '%y",
]


@pytest.mark.parametrize("style", [*NAMED, "%Y-%m", "%Y/%m", "%m/%Y", "%m-%Y", "%YM%m"])
def test_a_year_and_a_month_are_a_date(style):
    months = [(1997, 3), (1985, 12), (2004, 5), (2011, 9)]
    cells = [date(*month, 1).strftime(style) for month in months]
    assert first_values(cells) == [days(*month) for month in months]


def test_months_mix_with_years_and_days_but_decimals_stay_numbers():
    cells = ["1997, March", "1988", "2001-05-17", "SEPT 2003"]
    assert first_values(cells) == [days(1997, 3), days(1988, 1), days(2001, 5, 17), days(2003, 9)]
    assert first_values(["Dec-11", "Jan-07"]) == [days(2011, 12), days(2007, 1)]
    assert first_values(["1997.03", "3.1997"]) == [1997.03, 3.1997]


@pytest.mark.parametrize(
    ("cells", "kind"),
    [
        ([f"${n}K" for n in range(30)], "numbers"),
        ([f"March {year}" for year in range(1970, 2000)], "dates"),
    ],
)
def test_a_stray_word_among_amounts_or_months_is_named_with_advice_that_works(cells, kind):
    content = table(["unknown", *cells])
    assert f"holds {kind}, but line 2 has 'unknown', so it is taken as text" in told(content)[1]
    assert read(content, missing=("unknown",)).features.shape[1] == 2


def test_labels_that_differ_by_a_full_stop_are_one_class():
    content = table([1, 2], y=np.resize([">50K", "<=50K", ">50K.", "<=50K.", "etc."], N))
    data, said = told(content)
    assert data.class_names == ("<=50K", ">50K", "etc.")
    assert data.labels[:5].tolist() == [1, 0, 1, 0, 2]
    assert "'>50K.' and '>50K', are one class" in said
    assert len(read(content, categorical=("y",)).class_names) == 5


COUNT = list(range(1000, 1000 + N))
SPARSE = (SHUFFLED**2 * 37 + 5).tolist()


@pytest.mark.parametrize(
    ("name", "cells", "is_dropped"),
    [
        ("ID", COUNT, True),
        ("ID", [1004, 1005, *COUNT[2:]], True),
        ("customerId", ["", "NA", *SPARSE[2:]], True),
        ("id_client", SPARSE, True),
        ("userid", SPARSE, True),
        ("RowNumber", COUNT, True),
        ("account number", [10**7 + n for n in SPARSE], True),
        ("Reynolds number", SPARSE, False),
        ("price_index", SPARSE, False),
        ("year", ["", *COUNT[1:]], False),
    ],
)
def test_an_identifier_is_dropped_only_on_request_and_by_name_and_values(name, cells, is_dropped):
    data, said = told(content := table(cells, name))
    assert data.feature_names == ("size", name)
    assert f"warning: column {name!r} looks like an identifier" in said
    data, said = told(content, drops_identifiers=True)
    assert (name not in data.feature_names) == (f"left out {name!r}" in said) == is_dropped
    data, said = told(content, drops_identifiers=True, keep=(name,))
    assert (data.feature_names, "identifier" in said) == (("size", name), False)


@pytest.mark.parametrize(
    ("name", "cells"),
    [("store_id", range(40)), ("paid", SPARSE), ("id", SHUFFLED / 7), ("id", [1, 2, *[""] * 118])],
)
def test_a_name_or_distinct_values_alone_make_no_identifier(name, cells):
    data, said = told(table(list(cells), name), drops_identifiers=True)
    assert ("repeating identifier" in said) == (name == "store_id")  # which is not left out
    assert (data.feature_names, "an identifier" in said) == (("size", name), False)


@pytest.mark.parametrize(("limit", "value"), [("MAX_FEATURES", 50), ("MAX_CELLS", 50 * N)])
def test_the_text_with_most_values_is_left_out_until_the_rest_fits(monkeypatch, limit, value):
    monkeypatch.setattr(f"cgbench.data.limits.{limit}", value)
    columns = {f"t{count}": [f"w{n % count}" for n in range(N)] for count in (30, 60, 3, 40)}
    content = pd.DataFrame(columns | {"y": CLASSES}).to_csv(index=False)
    data = narrowed(whole := read(content))
    assert [reading.column for reading in data.recipe.readings] == ["t30", "t3"]
    assert data.left_out[0].startswith("left out 't60': its 60 categories are too many")
    assert (data.features == whole.features[:, [*range(30), 90, 91, 92]]).all()

    monkeypatch.setattr("cgbench.data.limits.MAX_CATEGORIES", 40)
    data, said = told(content)
    assert [reading.column for reading in data.recipe.readings] == ["t30", "t3", "t40"]
    assert "left out 't60': its 60 different texts are too many" in said
    assert "'t60': text" not in said
    with pytest.raises(InputError, match="over the limit"):
        read(content, keep=("t60",))


IS_A = CLASSES == "a"
NOISE = np.random.default_rng(1).random(N)


@pytest.mark.parametrize(
    ("cells", "is_leak"),
    [
        (np.where(IS_A, "left", "stayed"), True),
        (np.where(IS_A, SHUFFLED % 3, 3 + SHUFFLED % 4).astype(str).astype(object) + "x", True),
        (IS_A + NOISE, True),
        (SHUFFLED % 6, True),  # codes
        (np.where(IS_A, NOISE.astype(str), ""), True),
        (NOISE, False),
        (IS_A + 1.3 * NOISE, False),
        ([f"w{n % 60}" for n in SHUFFLED], False),  # pairs of rows
        (np.where(IS_A ^ (NOISE < 0.05), "left", "stayed"), False),
    ],
)
def test_a_column_that_alone_gives_the_class_is_named(cells, is_leak):
    said = told(table(cells))[1]
    assert said.count("alone gives the class") == said.count("'x' alone gives") == is_leak
    assert "alone" not in told(table(cells), keep=("x",))[1]


def test_a_tiny_table_has_no_leak_and_a_rare_class_of_a_tall_one_has():
    assert "alone" not in told("x,y\n" + "1,a\n2,b\n" * 15)[1]
    assert "alone" in told("x,y\n" + "1,a\n2,a\n" * 5000 + "3,b\n" * 20)[1]


def test_the_command_has_words_for_every_remedy():
    assert set(ADVICE) == set(Remedy)
