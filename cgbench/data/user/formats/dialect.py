"""How a delimited file is written: its separator and its quotes."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from cgbench.errors import InputError

SEPARATOR_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
JUDGED_ROWS, JUDGED_CELLS = 20, 5000
_NUMBER_LIKE = re.compile(r"[-+]?(\d{1,3}( \d{3})+|[\d.,]*\d)([.,]\d+)?([eE][-+]?\d+)?")
_DATE_AND_TIME = r"\d++[-.]\d++[-.]\d++ \d\d?:\S++( [AP]M)?$"
_BADLY_CUT = re.compile(rf"[\t;|,]|^(?!{_DATE_AND_TIME})[-.\d]+ +[-.\d]")


@dataclass(frozen=True)
class CsvDialect:
    """A space stands for any run of spaces and tabs."""

    separator: str
    quote: str = '"'

    def rows(self, lines: Iterable[str], after: int = 0) -> Iterator[tuple[int, list[str]]]:
        """Each row with the number of its last line. The first of `lines` follows line `after`."""
        if self.separator == " ":
            lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
        if self.quote == "'":
            lines = (line.replace("\\'", "''") for line in lines)  # as Weka escapes them
        reader = csv.reader(
            lines, delimiter=self.separator, quotechar=self.quote, skipinitialspace=True
        )
        try:
            yield from ((after + reader.line_num, row) for row in reader)
        except csv.Error as error:
            line = after + reader.line_num
            raise InputError(f"line {line}: {error}. Is a quote left open?") from error

    def usual_width(self, head: list[str]) -> int:
        return _usual_width(self.filled_rows(head))[0]

    def filled_rows(self, head: list[str]) -> list[list[str]]:
        return [row for _, row in self.rows(head) if any(map(str.strip, row))]


def detect_dialect(head: list[str], separator: str | None) -> CsvDialect:
    """The one that gives rows of equal width whose cells hold no other separator."""
    if not any(map(str.strip, head)):
        raise InputError("the file is empty.")
    text = "".join(head)
    if separator:
        return CsvDialect(separator, _quote(text, separator))
    present = [mark for mark in SEPARATOR_NAMES if mark in text or (mark == " " and "\t" in text)]
    dialects = [CsvDialect(mark, _quote(text, mark)) for mark in present]
    merits = {dialect: _merit(dialect, head) for dialect in dialects}
    if not any(merits.values()):
        raise InputError("found only one column. Name the separator with --separator.")
    return max(merits, key=merits.__getitem__)


def _quote(text: str, separator: str) -> str:
    """Single, if no cell starts with a double quote, and each that starts with one ends so too."""
    if "'" not in text or separator == "'":
        return '"'
    edge = r"[ \t]" if separator == " " else re.escape(separator)
    start = rf"(?m)(?:^|(?<={edge})) ?"
    is_quoted = False
    for cell in re.finditer(rf"{start}'(?:.*?(') *(?={edge}|$))?", text):
        if not (is_quoted := bool(cell[1])):
            break  # Each open quote is followed to the end of its line, which may be long.
    return "'" if is_quoted and not re.search(f'{start}"', text) else '"'


def _usual_width(rows: list[list[str]]) -> tuple[int, int]:
    """The most frequent width, and how many rows have it."""
    return Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)


def _merit(dialect: CsvDialect, head: list[str]) -> float:
    try:
        rows = dialect.filled_rows(head)
    except InputError:  # With the wrong separator, a long line is one cell over the limit.
        return 1e-9
    width, count = _usual_width(rows)
    if width < 2:
        return 0.0
    judged = rows[-min(JUDGED_ROWS, 1 + JUDGED_CELLS // width) :]
    cells = [cell.strip() for row in judged for cell in row]
    clean = sum(not _BADLY_CUT.search(c) or bool(_NUMBER_LIKE.fullmatch(c)) for c in cells)
    # Spaces are common inside cells, so they separate only if nothing else does as well.
    preference = 0.9 if dialect.separator == " " else 1
    return count / len(rows) * (0.01 + clean / len(cells)) * preference
