"""Tell a file's format by its content, and read its table."""

import re
from functools import partial

from cgbench.data.user.formats import libsvm
from cgbench.data.user.formats.arff_grid import arff_grid, is_arff
from cgbench.data.user.formats.delimited import delimited_grid
from cgbench.data.user.formats.parquet import PARQUET, read_parquet
from cgbench.data.user.formats.text import Text, likely_encoding
from cgbench.data.user.formats.workbook import workbook_grid
from cgbench.data.user.layout.grid_to_table import collect
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import Table
from cgbench.data.user.unpacking.archives import ZIP, unpacked
from cgbench.data.user.unpacking.streams import Opener, first_bytes, seekable
from cgbench.errors import InputError, Tell

START_BYTES = 200_000
SUPPORTED = "Save it as CSV, xlsx, ARFF or Parquet."
# By how they start.
OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old (xls) or password-protected Excel file",
    rb"PK\x03\x04.{26}mimetype": "an OpenDocument (ods) file",
    rb"ARROW1\0|FEA1.{0,64}\0": "a Feather (Arrow) file",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0": "a Stata file",
    rb"\$FL[23]@": "an SPSS file",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file",
    rb"RD[ABX][23]\n|X\n\0\0\0": "an R data file",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy (npy or npz) file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"SQLite format 3\0": "an SQLite database",
    rb"%PDF-": "a PDF document",
    rb"(?i:\s*<(!doctype html|html))": "an HTML page",
    rb"<\?xml ": "an XML file",
    rb"""\s*(\[\s*)?\{\s*"[^"\n]*"\s*:""": "a JSON file",
}
OTHER_PACKINGS = {
    rb".{257}ustar(\x0000|  \0)": "a tar archive",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard file",
    rb"\x1f\x9d": "a file packed by Unix compress (.Z)",
}


def read_table(opener: Opener, options: ReadOptions, tell: Tell) -> Table:
    opener = unpacked(opener, options, tell)
    start = first_bytes(opener, START_BYTES)
    _refuse_other_formats(start)
    if start.startswith(PARQUET):
        return read_parquet(seekable(opener), options)
    tabulate = partial(collect, options=options, tell=tell)
    if start.startswith(ZIP):
        return tabulate(workbook_grid(opener, options, tell))
    text = Text(opener, likely_encoding(start, options))
    if is_arff(start.decode(text.encoding, "ignore")):
        return tabulate(arff_grid(text, options, tell))
    head = text.head(options.skip_rows or 0)
    if options.separator in (None, " ", "space") and libsvm.is_libsvm(head):
        return libsvm.read_libsvm(text, head, options, tell)
    return tabulate(delimited_grid(text, head, options, tell))


def _refuse_other_formats(start: bytes) -> None:
    if start.startswith(b"version https://git-lfs."):
        raise InputError("this is a Git LFS pointer, not the data. Get that with 'git lfs pull'.")
    for kinds, advice in ((OTHER_FORMATS, SUPPORTED), (OTHER_PACKINGS, "Unpack it first.")):
        for magic, kind in kinds.items():
            if re.match(magic, start, re.DOTALL):
                raise InputError(f"this is {kind}, which cgbench does not read. {advice}")
