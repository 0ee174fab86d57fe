"""A table is taken for another format only on positive evidence."""

import numpy as np
import pandas as pd
import pytest
from reading import read, told

from cgbench.errors import InputError

ROWS = [(20 + n, n % 7 + 0.5, n % 2) for n in range(60)]
TIMES = [f"{8 + n % 3}:{30 + n % 2}" for n in range(60)]


@pytest.mark.parametrize("separator", ",;\t ")
@pytest.mark.parametrize(
    "name",
    [
        "Q1: age", "1:2", "qid:1", "PAR1", "PAR1_level", "@relation to head", "@data", "%PDF-share",
        "<html>", "<htmlsize", "Rar!", "$FL2@", "SQLite format 3", "MATLAB 5.0 MAT-file", "ARROW1",
    ],
)  # fmt: skip
def test_a_header_may_start_like_another_format(name, separator):
    frame = pd.DataFrame(ROWS, columns=[name, "Q2: hours", "member"])
    data = read(frame.to_csv(index=False, sep=separator))
    assert data.feature_names == (name, "Q2: hours")
    assert data.features.tolist() == [list(row[:2]) for row in ROWS]


def test_an_index_that_pandas_read_back_is_no_libsvm():
    frame = pd.DataFrame(ROWS, columns=["a", "b", "y"])
    assert read(frame.to_csv(index_label="Unnamed: 0")).feature_names == ("a", "b")


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("separator", ",\t ")
@pytest.mark.parametrize("cells", [TIMES, [f"2020-01-05 {time}" for time in TIMES]])
def test_times_are_no_pairs_of_libsvm(cells, separator, header):
    frame = pd.DataFrame({"age": [row[0] for row in ROWS], "slot": cells})
    data = read(frame.to_csv(index=False, sep=separator, header=header))
    assert data.features.tolist() == [[row[0]] for row in ROWS]
    assert [data.class_names[label] for label in data.labels] == cells


def test_scores_below_a_header_are_no_pairs_of_libsvm():
    data = read("age score\n" + "".join(f"{n} 3:{n % 2}\n" for n in range(60)))
    assert (data.feature_names, data.class_names) == (("age",), ("3:0", "3:1"))


@pytest.mark.parametrize("first", ["@relation friend", '{"a": 1}'])
def test_a_cell_may_start_like_another_format(first):
    rows = "".join(f"{first if n % 3 == 0 else '@attribute x'}\t{n}\t{n % 2}\n" for n in range(30))
    assert read(rows).features[:, -1].tolist() == list(range(30))


@pytest.mark.parametrize(
    ("lines", "right"),
    [
        (["1 1:30 2:45", "0 1:10 2:15"] * 10, [[30, 45], [10, 15]] * 10),
        (["1 1:30", "0 1:10 2:15"] * 10, [[30, 0], [10, 15]] * 10),
        (["1 2:.5e1"] + ["0"] * 19, [[0, 5]] + [[0, 0]] * 19),
    ],
)
def test_libsvm_that_resembles_a_table_is_libsvm(lines, right):
    data, said = told("\n".join(lines))
    assert "LIBSVM" in said
    assert np.array_equal(data.features, right)


def test_libsvm_with_several_labels_is_named():
    with pytest.raises(InputError, match="line 1 is not valid LIBSVM"):
        read("1,2 1:0.5 3:1\n" * 20)


@pytest.mark.parametrize("above", ["A title\n", "% licence\n" * 500])
def test_arff_is_found_below_other_lines(above):
    header = "@RELATION r\n@ATTRIBUTE a real\n@ATTRIBUTE y {p,q}\n@DATA\n"
    assert read(above + header + "1,p\n2,q\n" * 6).features.tolist() == [[1], [2]] * 6


@pytest.mark.parametrize(
    ("title", "row"),
    [("Survey results\n\n", "{0}7 {1} {1}\n"), ("Survey results\n", "{0}7|{1}\n")],
)
def test_a_title_that_is_one_field_short_is_no_header_of_rs(title, row):
    data, said = told(title + "".join(row.format(n * n, n % 2) for n in range(1, 21)))
    assert data.features[:, 0].tolist() == [10 * n * n + 7 for n in range(1, 21)]
    assert "skipped 1 title line" in said
