"""What the tests of users' files share."""

import io
import zipfile

from cgbench.data.user.load import load_content
from cgbench.data.user.options import ReadOptions


def read(content, notes=None, **options):
    content = content.encode() if isinstance(content, str) else content
    return load_content(
        "mine", content, ReadOptions(**options), ([] if notes is None else notes).append
    )


def told(content, **options):
    """The data set, and all that was said of it."""
    notes = []
    return read(content, notes, **options), "\n".join(notes)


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
