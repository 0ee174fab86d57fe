"""A text file: its encoding, its lines, and whether it is too large to be worth parsing."""

import codecs
import io
import itertools
import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from cgbench.data.limits import CHUNK_BYTES, check_cells
from cgbench.data.user.names import folded
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.unpacking.streams import Opener, chunks, first_bytes
from cgbench.errors import InputError, Tell

UTF8 = "utf-8-sig"
HEAD_LINES, FEWEST_HEAD_LINES, HEAD_CHARACTERS = 200, 40, 500_000
MAX_LINE_CHARACTERS = 2_000_000
PASSAGE_CHARACTERS = 2**19
CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 949, 950)),
    *("gb18030", "euc-jp", "koi8-r", "iso8859-2", "cp850", "cp866", "mac-roman"),
)
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: UTF8,
}


@dataclass(frozen=True)
class Extent:
    """What the head of a file lets expect: rows of `width` cells, below `above` other lines."""

    width: int
    above: int = 0
    separator: str | None = None


@dataclass(frozen=True)
class Text:
    """Until `surveyed` has been through it, `encoding` is a guess and `max_rows` unknown."""

    opener: Opener
    encoding: str
    max_rows: int = 0

    def passages(self, after: int = 0) -> Iterator[tuple[int, str]]:
        """Runs of whole lines below line `after`, each with the number of its first line."""
        with io.TextIOWrapper(self.opener(), self.encoding, "replace", newline=None) as stream:
            try:
                for number in range(1, after + 1):
                    if not _rest_of_line(stream, number):
                        return
                number = after + 1
                while passage := stream.read(PASSAGE_CHARACTERS):
                    last = number + passage.count("\n")
                    passage += _rest_of_line(stream, last)
                    if (at := passage.find("\0")) >= 0:
                        line = number + passage.count("\n", 0, at)
                        raise InputError(
                            f"line {line} has a NUL byte, so this is not a text table."
                        )
                    yield number, passage
                    number = last + 1
            except UnicodeError as error:  # Some decoders insist on a byte-order mark.
                raise _wrong_encoding(1, self.encoding) from error

    def lines(self, after: int = 0) -> Iterator[str]:
        for _, passage in self.passages(after):
            yield from io.StringIO(passage)

    def raw_lines(self, after: int) -> Iterator[str]:
        """With their own line endings. `passages` must have been through them, to check them."""
        with io.TextIOWrapper(self.opener(), self.encoding, "replace", newline="") as stream:
            yield from itertools.islice(stream, after, None)

    def head(self, after: int) -> list[str]:
        """Enough of the first lines to tell the format by."""
        head, size = [], 0
        for line in itertools.islice(self.lines(after), HEAD_LINES):
            head.append(line)
            if (size := size + len(line)) > HEAD_CHARACTERS and len(head) >= FEWEST_HEAD_LINES:
                break
        return head


class _Undecodable(Exception):
    """Its argument is the line."""


def likely_encoding(start: bytes, options: ReadOptions) -> str:
    """The one that the user, a byte-order mark, or the first bytes indicate."""
    encoding = options.encoding or _marked_encoding(start) or _encoding_of_names(start, options)
    return UTF8 if codecs.lookup(encoding).name == "utf-8" else encoding


def _encoding_of_names(start: bytes, options: ReadOptions) -> str:
    """The one in which the file has the most of the names that the user or the model gives."""
    names = [options.target or "", *options.ignore, *options.keep, *options.categorical]
    if recipe := options.recipe:
        names += [*recipe.columns, *recipe.labels]
        names += [word for reading in recipe.readings for word in reading.categories or ()]
    if not (wanted := _cells_beyond_ascii("\n".join(names))) or _decoded(start, UTF8):
        return UTF8
    best = max(
        CODE_PAGES, key=lambda name: len(wanted & _cells_beyond_ascii(_decoded(start, name)))
    )
    return UTF8 if best == CODE_PAGES[0] else best  # That one is the fallback in any case.


def _cells_beyond_ascii(text: str) -> set[str]:
    cells = set(re.split(r'[\t;,|"\r\n]', text))
    return {folded(cell) for cell in cells if not cell.isascii()}


def _decoded(start: bytes, encoding: str) -> str:
    """Empty if it is no such text. It may end within a character."""
    try:
        return codecs.getincrementaldecoder(encoding)().decode(start)
    except UnicodeError:
        return ""


def surveyed(text: Text, extent: Extent, options: ReadOptions, tell: Tell) -> Text:
    """One quick pass that settles the encoding, counts the lines, and refuses too many cells."""
    try:
        max_rows = _count_lines(text, extent)
    except _Undecodable as error:
        return _as_windows_text(text, extent, options, tell, error.args[0])
    if text.encoding != UTF8:
        is_guess = text.encoding in CODE_PAGES and not options.encoding
        tell(f"the text is {text.encoding.upper()}" + " (--encoding changes that)" * is_guess)
    return replace(text, max_rows=max_rows)


def _as_windows_text(
    text: Text, extent: Extent, options: ReadOptions, tell: Tell, failed_line: int
) -> Text:
    start = first_bytes(text.opener, CHUNK_BYTES)
    sample = start.decode("utf-8", errors="replace")
    mostly_utf8 = len(re.findall("[^\0-\x7f\ufffd]", sample)) > sample.count("\ufffd")
    refusal = _wrong_encoding(failed_line, text.encoding)
    if options.encoding or _marked_encoding(start) or mostly_utf8:
        raise refusal
    text = replace(text, encoding="cp1252")
    try:
        max_rows = _count_lines(text, extent)
    except _Undecodable:
        raise refusal from None
    # Western languages seldom have three such characters in a row.
    warning = "warning: " * bool(re.search(rb"[\x80-\xff]{3}", start))
    tell(f"{warning}the text is not UTF-8, so it is read as Windows-1252 (--encoding changes that)")
    return replace(text, max_rows=max_rows)


def _marked_encoding(start: bytes) -> str | None:
    marked = next((name for bom, name in BYTE_ORDER_MARKS.items() if start.startswith(bom)), None)
    head = start[:4096]
    if not marked and head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return marked


def _wrong_encoding(line: int, encoding: str) -> InputError:
    return InputError(
        f"line {line} is not {encoding.removesuffix('-sig').upper()} text. "
        "Name the file's encoding with --encoding, or save it as UTF-8."
    )


def _count_lines(text: Text, extent: Extent) -> int:
    """An upper bound on the lines that are not empty. Refuses a file of too many cells."""
    n_lines = n_separators = 0
    after_line_end = True
    for codes in _utf8_codes(text):
        is_end = (codes == ord("\n")) | (codes == ord("\r"))
        n_lines += _count(is_end[:-1] > is_end[1:]) + bool(after_line_end and not is_end[0])
        after_line_end = is_end[-1]
        n_rows = n_lines - extent.above
        if extent.separator:
            # Quoted cells may span lines, so there are also no more rows than the separators fill.
            n_separators += _count(codes == extent.separator.encode()[-1])
            n_rows = min(n_rows, n_separators // max(extent.width - 1, 1))
        check_cells(n_rows, extent.width)
    return n_lines


def _utf8_codes(text: Text) -> Iterator[np.ndarray]:
    """The file's characters as UTF-8, in which numpy counts faster than `str.count` does."""
    decoder, line = codecs.getincrementaldecoder(text.encoding)(), 1
    with closing(chunks(text.opener)) as pieces:
        for chunk in itertools.chain(pieces, [b""]):
            try:
                codes = np.frombuffer(decoder.decode(chunk, not chunk).encode(), np.uint8)
            except UnicodeError as error:
                line += chunk[: getattr(error, "start", 0)].count(b"\n")
                raise _Undecodable(line) from error
            line += _count(codes == ord("\n"))
            if len(codes):
                yield codes


def _count(is_counted: np.ndarray) -> int:
    return int(np.count_nonzero(is_counted))


def _rest_of_line(stream: io.TextIOWrapper, number: int) -> str:
    if len(rest := stream.readline(MAX_LINE_CHARACTERS)) == MAX_LINE_CHARACTERS:
        raise InputError(f"line {number} is over the limit of {len(rest):,} characters.")
    return rest
