"""Delimited text: its encoding, its separator, and its cells."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from cgbench.data.limits import CHUNK_BYTES
from cgbench.data.user.grid import Grid, collect
from cgbench.data.user.options import ReadOptions
from cgbench.errors import InputError

SEPARATOR_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
SAMPLE_LINES = 200
MAX_LINE_CHARACTERS = 2_000_000
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NUMBER_LIKE = re.compile(r"[-+]?(\d{1,3}( \d{3})+|[\d.,]*\d)([.,]\d+)?([eE][-+]?\d+)?")
_BADLY_CUT = re.compile(r"[\t;|,]|^[-.\d]+ +[-.\d]")


def detect_encoding(content: bytes, options: ReadOptions, tell: Callable[[str], None]) -> str:
    """The encoding that the user, a byte-order mark, or the bytes themselves indicate."""
    marked = next((name for bom, name in BYTE_ORDER_MARKS.items() if content.startswith(bom)), None)
    head = content[:4096]
    if not marked and head.count(0) > len(head) // 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    encoding = options.encoding or marked or "utf-8"
    if codecs.lookup(encoding).name == "utf-8":
        encoding = "utf-8-sig"
    if (line := _undecodable_line(content, encoding)) is None:
        if not encoding.startswith("utf-8"):
            tell(f"the text is {encoding.upper()}")
        return encoding
    sample = content[:CHUNK_BYTES].decode("utf-8", errors="replace")
    mostly_utf8 = len(re.findall("[^\0-\x7f\ufffd]", sample)) > sample.count("\ufffd")
    if not (options.encoding or marked or mostly_utf8 or _undecodable_line(content, "cp1252")):
        tell("the text is not UTF-8, so it is read as Windows-1252 (--encoding changes that)")
        return "cp1252"
    raise InputError(
        f"line {line} is not {encoding.removesuffix('-sig').upper()} text. "
        "Name the file's encoding with --encoding, or save it as UTF-8."
    )


def read_delimited(
    content: bytes, encoding: str, options: ReadOptions, tell: Callable[[str], None]
) -> Grid:
    skipped = options.skip_rows or 0
    head = list(itertools.islice(_lines(content, encoding), skipped, skipped + SAMPLE_LINES))
    separator = options.separator_character
    if head and (declared := re.fullmatch(r"sep=(.)\r?\n?", head[0].rstrip("\r\n"))):  # Excel's
        separator, skipped = separator or declared[1], skipped + 1
    separator = separator or _detect_separator(head)
    if separator != ",":
        tell(f"the separator is {SEPARATOR_NAMES.get(separator, repr(separator))}")
    lines = itertools.islice(_lines(content, encoding), skipped, None)
    cells, widths = collect(_checked_for_open_quotes(_rows(lines, separator), separator, skipped))
    return Grid(cells, separator=separator, widths=widths)


def _undecodable_line(content: bytes, encoding: str) -> int | None:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    for start in range(0, len(content), CHUNK_BYTES):
        chunk = content[start : start + CHUNK_BYTES]
        try:
            line += decoder.decode(chunk, start + CHUNK_BYTES >= len(content)).count("\n")
        except UnicodeError as error:
            return line + chunk[: getattr(error, "start", 0)].count(b"\n")
    return None


def _lines(content: bytes, encoding: str) -> Iterator[str]:
    stream = io.TextIOWrapper(io.BytesIO(content), encoding, newline=None)
    for number in itertools.count(1):
        if not (line := stream.readline(MAX_LINE_CHARACTERS)):
            return
        if "\0" in line:
            raise InputError(f"line {number} has a NUL byte, so this is not a text table.")
        if len(line) == MAX_LINE_CHARACTERS:
            raise InputError(f"line {number} is over the limit of {len(line):,} characters.")
        yield line


def _rows(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        yield from ((reader.line_num, row) for row in reader)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}. Is a quote left open?") from error


def _checked_for_open_quotes(
    rows: Iterable[tuple[int, list[str]]], separator: str, skipped: int
) -> Iterator[tuple[int, list[str]]]:
    """A quoted cell may span lines, but not lines that are rows of the table themselves."""
    previous, width = 0, 0
    for line, row in rows:
        if line > previous + 1:
            inner = [part for cell in row for part in cell.strip().split("\n")[1:-1]]
            last = [cell.strip().rpartition("\n")[2] for cell in row if "\n" in cell.strip()]
            counts = [part.count(separator) + 1 for part in inner or last if part]
            if counts and min(counts) >= max(width, 2):
                raise InputError(
                    f"a quote on line {skipped + previous + 1} is left open, and would swallow "
                    "the rows below it. Close or remove it."
                )
        previous, width = line, len(row) or width
        yield skipped + line, row


def _detect_separator(head: list[str]) -> str:
    """The one that gives rows of equal width whose cells hold no other separator."""

    def merit(separator: str) -> float:
        rows = [row for _, row in _rows(head, separator) if any(map(str.strip, row))]
        width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
        if width < 2:
            return 0.0
        cells = [cell.strip() for row in rows[-20:] for cell in row]
        clean = sum(bool(_NUMBER_LIKE.fullmatch(c)) or not _BADLY_CUT.search(c) for c in cells)
        # Spaces are common inside cells, so they separate only if nothing else does as well.
        return count / len(rows) * (0.01 + clean / len(cells)) * (0.9 if separator == " " else 1)

    if not any(map(str.strip, head)):
        raise InputError("the file is empty.")
    merits = {separator: merit(separator) for separator in SEPARATOR_NAMES}
    if not any(merits.values()):
        raise InputError("found only one column. Name the separator with --separator.")
    return max(merits, key=merits.__getitem__)
