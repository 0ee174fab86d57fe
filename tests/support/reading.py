"""What the tests of users' files share."""

import io
import math
import tempfile
import zipfile
from pathlib import Path

from cgbench.data.user.load import load_content
from cgbench.data.user.new_rows import read_new_rows
from cgbench.data.user.options import ReadOptions

CASES = Path(__file__).resolve().parents[1] / "fixtures/cases"


def read(content, notes=None, **options):
    content = content.encode() if isinstance(content, str) else content
    return load_content(
        "mine", content, ReadOptions(**options), ([] if notes is None else notes).append
    )


def told(content, **options):
    """The data set, and all that was said of it."""
    notes = []
    return read(content, notes, **options), "\n".join(notes)


def new_rows(data, content, notes=None, **options):
    """Each feature column's values by the data set's recipe, with None for a missing one."""
    names, tell = [r.column for r in data.recipe.readings], ([] if notes is None else notes).append
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "new")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        columns = read_new_rows(path, data.recipe, names, ReadOptions(**options), tell).columns
    return {n: [None if math.isnan(v) else v for v in columns[n].values.tolist()] for n in names}


def binary(write):
    content = io.BytesIO()
    write(content)
    return content.getvalue()


def zipped(members):
    def write(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return binary(write)
