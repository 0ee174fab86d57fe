"""Say where an export would differ from `predict`, and on how many training rows."""

from collections import Counter
from collections.abc import Collection, Iterator
from unicodedata import normalize

from cgbench.errors import listed
from cgbench.sql_dialects import STANDARD, SqlDialect
from cgbench.trees.portable import cleaning as causes
from cgbench.trees.portable.cleaning import Doubt
from cgbench.trees.portable.conditions import Portable

_UNREADABLE = (
    "has cells such as {example!r}, which the export cannot read: {rows} would get a wrong answer "
    "or none. Convert the column to {form} first."
)
SENTENCES = {
    causes.SQL_FORM: _UNREADABLE,
    causes.PYTHON_FORM: _UNREADABLE,
    causes.ZONE_IGNORED: (
        "has times such as {example!r}, whose zones standard SQL cannot apply: {rows} would "
        "differ where the column is text, as in SQLite. Name a dialect, or convert it to UTC."
    ),
    causes.SESSION_ZONE: (
        "has times with a zone. If the database shows them in a zone other than UTC, up to {rows} "
        "would differ. Set the session's time zone to UTC."
    ),
    causes.ZONE_ASSUMED: (
        "has times without a zone, such as {example!r}, among times with one. They count as UTC, "
        "but a database may load them in its own zone: up to {rows} would then differ. Load the "
        "column as text, or with the session's time zone set to UTC."
    ),
    causes.DATE_ORDER: (
        "has only dates that read both ways, such as {example!r}. If a loader swaps day and month, "
        "{rows} would differ. Load the column as text, or tell the loader the order."
    ),
    causes.RETYPED: (
        "has categories such as {example!r}, which pandas or a database may load as missing "
        "values, numbers, dates or truth values: {rows} would then differ. Load the column as "
        "text (in pandas, with dtype=str and keep_default_na=False)."
    ),
    causes.CARRIAGE_RETURN: (
        "has cells such as {example!r}. Standard SQL holds their carriage returns as they are, "
        "and if an editor or a program changes those, {rows} would differ. Name a dialect."
    ),
}
OF_LOADERS = (causes.RETYPED, causes.DATE_ORDER)
MISNAMED = (
    "column {column!r} {why}. Unless the table has it, and no other, under that name, "
    "{rows:,.0f} training row(s) would get a wrong answer or none. Rename it there."
)
UNCHECKED = (
    "this tree was stored without a check of its exports on the training rows, so it is not known "
    "how many of those would differ. Padded text, units, dates and the like in {columns} may be "
    "read wrongly. To have them cleaned and counted, fit a tree on your own table."
)


def python_warnings(portable: Portable) -> list[str]:
    def misnamed(column: str) -> str | None:
        return None if tidy_header(portable, column) else _other_header(portable, column)

    names = {column: misnamed(column) for column in portable.columns}
    return [*_warnings(portable, {causes.PYTHON_FORM, *OF_LOADERS}, names)]


def sql_warnings(portable: Portable, dialect: SqlDialect) -> list[str]:
    applying = {causes.SQL_FORM, causes.ZONE_ASSUMED, *OF_LOADERS}
    if dialect is STANDARD:
        applying |= {causes.ZONE_IGNORED, causes.CARRIAGE_RETURN}
    if dialect is STANDARD or not dialect.shows_zones:
        applying |= {causes.SESSION_ZONE}
    alike = Counter(column.lower() for column in {term.column for term in portable.terms})
    clash = "differs only in letter case from another, which the database may take for it"
    names = {
        column: clash
        if dialect.ignores_case and alike[column.lower()] > 1
        else _other_header(portable, column)
        for column in portable.columns
    }
    return [*_warnings(portable, applying, names)]


def tidy_header(portable: Portable, column: str) -> str | None:
    """The training file's spelling of the name, if it is only padded or decomposed."""
    header = portable.cleaning(column).header
    return header if header and normalize("NFC", header).strip() == column else None


def _other_header(portable: Portable, column: str) -> str | None:
    header = portable.cleaning(column).header
    return None if header is None else f"is headed {header!a} in the training file"


def _warnings(
    portable: Portable, applying: Collection[str], misnamed: dict[str, str | None]
) -> Iterator[str]:
    """`misnamed` says of each column why a table may have it under another name, if it may."""
    if unchecked := [name for name in portable.columns if portable.cleaning(name).doubts is None]:
        yield UNCHECKED.format(columns=listed(unchecked))
    for column, (term, *_) in portable.columns.items():
        form = "plain numbers" + (f", {hint}," if (hint := portable.hints.get(column)) else "")
        form = "ISO 8601" if term.is_date or term.is_time else form
        form = form if term.category is None else "a category in every cell"
        if why := misnamed[column]:
            yield MISNAMED.format(column=column, why=why, rows=_rows_tested(portable, column))
        for doubt in portable.cleaning(column).doubts or ():
            if doubt.cause in applying:
                facts = {"example": doubt.example, "rows": _rows(doubt), "form": form}
                yield f"column {column!r} {SENTENCES[doubt.cause].format(**facts)}"


def _rows_tested(portable: Portable, column: str) -> float:
    counts = portable.tree.row_counts()
    asks = {node: [c.term.column for c in own] for node, own in portable.leaves.items()}
    return sum(counts[node].sum() for node, columns in asks.items() if column in columns)


def _rows(doubt: Doubt) -> str:
    if doubt.classes == doubt.leaves:
        return f"{doubt.classes:,} training row(s)"
    if not doubt.classes:
        return f"the probabilities of {doubt.leaves:,} training row(s)"
    return f"{doubt.classes:,} training row(s), and the probabilities of {doubt.leaves:,},"
