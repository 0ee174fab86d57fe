"""Tell a file's format by its content, and read its table."""

import re
from functools import partial

from cgbench.data.arff_file import is_arff
from cgbench.data.user.formats import libsvm
from cgbench.data.user.formats.arff_grid import arff_grid
from cgbench.data.user.formats.delimited import delimited_grid
from cgbench.data.user.formats.parquet import PARQUET, read_parquet
from cgbench.data.user.formats.text import Text, likely_encoding
from cgbench.data.user.formats.workbook import workbook_grid
from cgbench.data.user.layout.grid_to_table import collect
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import RawTable
from cgbench.data.user.unpacking.archives import ZIP, unpacked
from cgbench.data.user.unpacking.streams import Opener, first_bytes, seekable
from cgbench.errors import InputError, Tell

START_BYTES, SIGNATURE_BYTES = 200_000, 4096
SUPPORTED = "Save it as CSV, xlsx, ARFF or Parquet."
# A table's header may start with any letters, as in PAR1, but it holds none of these.
_CONTROL_BYTE = re.compile(rb"[\0-\x08\x0e-\x1f]")
# By how they start.
BINARY_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old (xls) or password-protected Excel file",
    rb"PK\x03\x04.{26}mimetype": "an OpenDocument (ods) file",
    rb"ARROW1\0|FEA1.{0,64}\0": "a Feather (Arrow) file",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0": "a Stata file",
    rb"\$FL[23]@": "an SPSS file",
    rb"\0{12}\xc2\xea\x81\x60": "a SAS file",
    rb"RD[BX][23]\n|X\n\0\0\0": "an R data file",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy (npy or npz) file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"SQLite format 3\0": "an SQLite database",
}
TEXT_FORMATS = {
    rb"HEADER RECORD\*{7}": "a SAS file",
    rb"RDA[23]\nA\n": "an R data file",
    rb"%PDF-\d\.\d": "a PDF document",
    rb"(?i:\s*+<(!doctype html|html[\s>].*</\w))": "an HTML page",
    rb"<\?xml\s+version": "an XML file",
    # The first line does not go on with a further cell.
    rb"""\s*+(?=[^\r\n]*?([][{},][ \t]*+[\r\n]|\Z))(\[\s*+)?\{\s*+"[^"\n]*+"\s*+:""": "a JSON file",
}
OTHER_PACKINGS = {
    rb".{257}ustar(\x0000|  \0)": "a tar archive",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard file",
    rb"\x1f\x9d": "a file packed by Unix compress (.Z)",
}


def read_table(opener: Opener, options: ReadOptions, tell: Tell) -> RawTable:
    opener = unpacked(opener, options, tell)
    start = first_bytes(opener, START_BYTES)
    is_binary = bool(_CONTROL_BYTE.search(start, 0, SIGNATURE_BYTES))
    _refuse_other_formats(start, is_binary)
    if is_binary and start.startswith(PARQUET):
        return read_parquet(seekable(opener), options)
    tabulate = partial(collect, options=options, tell=tell)
    if start.startswith(ZIP):
        return tabulate(workbook_grid(opener, options, tell))
    text = Text(opener, likely_encoding(start, options))
    if b"@" in start and is_arff(text.lines()):
        return tabulate(arff_grid(text, options, tell))
    head = text.head(options.skip_rows or 0)
    if libsvm.is_libsvm(head, options):
        return libsvm.read_libsvm(text, head, options, tell)
    return tabulate(delimited_grid(text, head, options, tell))


def _refuse_other_formats(start: bytes, is_binary: bool) -> None:
    if start.startswith(b"version https://git-lfs."):
        raise InputError("this is a Git LFS pointer, not the data. Get that with 'git lfs pull'.")
    binary = [(BINARY_FORMATS, SUPPORTED), (OTHER_PACKINGS, "Unpack it first.")]
    for kinds, advice in [(TEXT_FORMATS, SUPPORTED), *(binary if is_binary else [])]:
        for magic, kind in kinds.items():
            if re.match(magic, start, re.DOTALL):
                raise InputError(f"this is {kind}, which cgbench does not read. {advice}")
