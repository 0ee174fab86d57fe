"""The cells as other programs get them, from which the exports work out their cleaning."""

import numpy as np
import pandas as pd
import pytest
from reading import binary

from cgbench.data.user.formats.detection import read_table
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.unpacking.streams import of_bytes

CELLS = ["van\xa0", "\trail ", "", "two\nlines"] * 4
FRAME = pd.DataFrame({"x": range(16), " cafe\u0301 ": CELLS, "y": ["a", "b"] * 8})
FILES = {
    "csv": lambda: FRAME.to_csv(index=False).encode(),
    "below a title": lambda: ("A title\n\n" + FRAME.to_csv(index=False, sep=";")).encode("utf-16"),
    "xlsx": lambda: binary(lambda file: FRAME.to_excel(file, index=False, startrow=2)),
    "parquet": lambda: binary(FRAME.to_parquet),
}


def table_of(content):
    return read_table(of_bytes(content), ReadOptions(), print)


@pytest.mark.parametrize("form", FILES)
def test_headings_and_cells_are_untrimmed(form):
    table = table_of(FILES[form]()).where(np.arange(16) > 0)
    heading, cells = table.read_verbatim(["café"])["café"]
    assert (heading, cells.to_pylist()) == (" cafe\u0301 ", CELLS[1:])


def test_a_duration_is_not_its_stored_count():
    table = table_of(binary(pd.DataFrame({"wait": pd.to_timedelta(["1h", None])}).to_parquet))
    assert table.read_verbatim(["wait"])["wait"][1].to_pylist()[0].endswith("1:00:00")


def test_a_line_ending_inside_a_cell_is_kept():
    table = table_of(b"x,note\r\n" + b'1,"a\r\nb"\r\n2,c\r\n' * 6)
    assert table.read_verbatim(["note"])["note"][1].to_pylist() == ["a\r\nb", "c"] * 6
