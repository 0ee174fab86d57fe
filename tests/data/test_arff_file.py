"""Our reader of ARFF, against `liac-arff` and against what Weka writes."""

import re

import arff
import pytest
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st

from cgbench.data.arff_file import read_arff
from cgbench.errors import InputError

WORDS = st.text("ab ,'\"%\\{}\t\né", min_size=1, max_size=6).filter(lambda w: w.strip("{}"))
NUMBERS = st.floats(allow_nan=False, allow_infinity=False)
MANY = ",".join(map(str, range(200)))


def rows_of(declarations, *rows):
    lines = ["@relation r", *(f"@attribute {text}" for text in declarations), "@data", *rows]
    return [row for _, row in read_arff(lines).rows]


@given(st.lists(st.tuples(st.none() | NUMBERS, st.none() | WORDS), min_size=1, max_size=5))
def test_what_the_library_writes_is_read_back(rows):
    kinds = [("a number", "REAL"), ("word", "STRING")]
    written = arff.dumps({"relation": "r", "attributes": kinds, "data": rows})
    found = read_arff(written.split("\n"))
    assert (found.names, found.strings) == (["a number", "word"], ["word"])
    assert [(float(x) if x else None, word or None) for _, (x, word) in found.rows] == rows


def test_a_sparse_row_leaves_out_zeros_and_first_categories():
    found = rows_of(["x real", "c {'p, q', r}"], "{}", "{1 r}", "{0 2.50, 1 'p, q'}", "{ 0 ? }")
    assert found == [["0", "p, q"], ["0", "r"], ["2.5", "p, q"], ["", "p, q"]]


@pytest.mark.parametrize(
    ("value", "right"),
    [
        (r"'\u00e9\101'", "éA"),
        (r"'\ud83d\ude00'", "\U0001f600"),
        (r"'\ud800'", "\ufffd"),
        (r"'C:\data'", r"C:\data"),
        ("'?'", "?"),
        ("x" * 200_000, "x" * 200_000),
    ],
    ids=lambda value: value[:16],
)
def test_a_string_keeps_its_letters(value, right):
    assert rows_of(["s string"], value) == [[right]]


def test_many_commas_take_no_time():
    assert rows_of([f"c {{'{MANY} x'}}"], f"'{MANY} x'") == [[f"{MANY} x"]]
    assert rows_of(["x real"], "1" + "," * 500_000) == [["1"]]


@pytest.mark.parametrize(
    ("declarations", "row", "said"),
    [
        ([f"c {{{MANY}"], "1", "line 2 does not end its categories"),
        (["x real", "x real"], "1,2", "line 3 declares 'x' a second time"),
        (["bag relational"], "1", "line 2 needs a name, and then numeric"),
        (["x real"], "word", "line 4 has 'word' for the number 'x'"),
        (["c {p}"], "q", "line 4 has 'q', which is no category of 'c'"),
        (["x real"], "{1 2}", "line 4 has an index beyond the 1 attributes"),
        (["s string"], "'open" + "\\'" * 100_000, "line 4 cannot be read from \"'open"),
        ([], "1", "needs lines of @attribute"),
    ],
    ids=range(8),
)
def test_a_fault_is_named_with_its_line(declarations, row, said):
    with pytest.raises(InputError, match=said):
        rows_of(declarations, row)


def test_no_pattern_repeats_a_group_possessively():
    """Python before 3.11.5, which Debian 12 has, gets such a repeat wrong."""
    sources = list((ROOT / "cgbench").rglob("*.py"))
    assert sources
    assert [path.name for path in sources if re.search(r"\)[*+?]\+", path.read_text())] == []
