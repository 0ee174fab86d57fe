"""Whether `1.200` is one and a fifth, or twelve hundred."""

from collections.abc import Sequence

from cgbench.data.user.columns import numbers
from cgbench.data.user.columns.numbers import Bare
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import Numbers
from cgbench.errors import InputError


def decimal_mark(bare: Bare, certain: set[str], given: str | None, separator: str | None) -> str:
    """By the user's word, the column, the file's other columns, then the separator's custom."""
    words, name = bare.words, bare.known.name
    if given and given not in bare.marks:
        line, cell = bare.first(~numbers.fits(words, given).to_numpy())
        raise InputError(f"column {name!r}: {cell!r} on line {line} does not fit --decimal {given}")
    if given or len(bare.marks) == 1:
        return given or min(bare.marks)
    marked = words[words.str.contains("[.,]")]
    if marked.empty or separator is None:
        return "."
    if len(certain) == 1:
        return min(certain)
    # No program writes both 950 and 1.200 if it means decimals.
    looks_grouped = len(marked) < len(words) and marked.str.contains(r"\.\d\d0$").any()
    is_customary = separator == "," or (separator != ";" and "." in marked.iloc[0])
    if not certain and is_customary and not looks_grouped:
        return "."
    raise InputError(
        f"column {name!r}: {marked.iloc[0]!r} on line {marked.index[0]} could have a "
        "decimal mark or a thousands separator. Give --decimal . or --decimal ,"
    )


def are_settled(
    doubtful: Sequence[Numbers], certain: set[str], options: ReadOptions, separator: str | None
) -> bool:
    """Whether `decimal_mark` is bound to choose the mark that these were parsed with."""
    if not doubtful or options.decimal:
        return True
    mark = doubtful[0].mark
    if separator is None:
        return mark == "."
    if certain:
        return certain == {mark}
    return mark == "." and separator != ";" and not any(c.has_unmarked for c in doubtful)
