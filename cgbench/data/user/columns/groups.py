"""Which rows belong together: by the column that the user names, or one that looks the part."""

import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cgbench.data.user.columns.applying import EncodedColumn
from cgbench.data.user.columns.text_kinds import FEW_VALUES
from cgbench.data.user.missing_words import MISSING_WORDS
from cgbench.data.user.names import name_words
from cgbench.data.user.table import MISSING, RawTable, Texts
from cgbench.errors import Tell

_SUBJECT = (
    "patient|pat|subject|u?subj|participant|person|individual|respondent|customer|cust|client|user"
    "|member|employee|student|household|family|animal|speaker|donor|borrower|account"
)
_IDENTIFIER_NAME = re.compile(
    rf"(.* )?(id|uid|uuid|guid|identifier)( .*)?|pid|mrn"
    rf"|({_SUBJECT})( ?(id|no|nr|num|number|code|key|name))?"
)
SAMPLE_ROWS = 20_000
REPEATED_SHARE = 0.1  # of the rows, whose value an earlier row has
# Within its values, a constant column changes at most so often, as a share of what chance gives.
CHANGING_SHARE = 0.02
FEWEST_CHANGES_BY_CHANCE = 15


def read_groups(table: RawTable, name: str, tell: Tell) -> np.ndarray:
    """A number for each row. Blank cells make one group, since their rows may belong together."""
    cells = _unrounded(table, [name])[name]
    tell(f"{len(cells.words):,} groups in {name!r}")
    if n_blank := np.count_nonzero(cells.without([""]).codes == MISSING):
        tell(f"warning: the {n_blank:,} row(s) without a {name!r} count as one group")
    return cells.codes.astype(np.intp)


def note_repeating_identifier(
    table: RawTable, target: str, columns: Sequence[EncodedColumn], labels: np.ndarray, tell: Tell
) -> None:
    """Columns that are no features count too: leaving an identifier out does not part its rows."""
    rows = np.random.default_rng(0).permutation(len(labels))[:SAMPLE_ROWS]
    # In a sample, a row's twin is there only so often.
    fewest_repeats = REPEATED_SHARE * len(rows) ** 2 / len(labels)
    found = []
    for name, values in _candidates(table, target, columns, rows):
        order = np.argsort(values, kind="stable")
        is_repeat = values[order[1:]] == values[order[:-1]]
        n_values = np.count_nonzero(~np.isnan(values)) - is_repeat.sum()
        if n_values <= FEW_VALUES or is_repeat.sum() < fewest_repeats:
            continue
        twins = rows[order[:-1][is_repeat]], rows[order[1:][is_repeat]]
        others = (column.values for column in columns if column.reading.column != name)
        if _IDENTIFIER_NAME.fullmatch(name_words(name)):
            found.append((0, n_values, name, "by its name"))
        elif _is_constant(labels, twins, rows) and any(
            _is_constant(other, twins, rows) for other in others
        ):
            why = "since the class and other columns are constant within its values"
            found.append((1, -n_values, name, why))
    if found:
        *_, name, why = min(found)
        tell(
            f"warning: column {name!r} looks like a repeating identifier, {why}. If its rows "
            f"belong together, the estimate flatters the tree: add --group {shlex.quote(name)}"
        )


def _candidates(
    table: RawTable, target: str, columns: Sequence[EncodedColumn], rows: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """The columns of text or whole numbers, with their values in these rows."""
    features = {column.reading.column: column for column in columns}
    for name, column in features.items():
        values = column.values[rows]
        if not (column.reading.dates or column.reading.is_time or (values % 1 > 0).any()):
            yield name, values
    unread = [name for name in table.names if name not in features and name != target]
    for name in unread:
        if (
            name in table.numbers
            and not ((values := table.numbers[name].values[rows]) % 1 > 0).any()
        ):
            yield name, values
    texts = [name for name in unread if name not in table.numbers]
    for name, cells in _unrounded(table, texts).items() if texts else ():
        codes = cells.without(MISSING_WORDS).codes[rows]
        yield name, np.where(codes == MISSING, np.nan, codes)


def _is_constant(values: np.ndarray, twins: tuple[np.ndarray, ...], rows: np.ndarray) -> bool:
    """Whether the twin rows agree, where rows that are paired at random often would not."""
    first, second = (np.nan_to_num(values[each], nan=np.inf) for each in twins)
    shares = np.unique(values[rows], return_counts=True)[1] / len(rows)
    by_chance = len(first) * (1 - shares @ shares)
    changes = np.count_nonzero(first != second)
    return bool(by_chance >= FEWEST_CHANGES_BY_CHANCE and changes <= CHANGING_SHARE * by_chance)


def _unrounded(table: RawTable, names: list[str]) -> dict[str, Texts]:
    """Long identifiers that differ only in their last digits stay apart."""
    return replace(table, read_cells=table.read_unrounded or table.read_cells).texts(names)
