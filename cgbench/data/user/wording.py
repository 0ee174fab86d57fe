"""The reader's remarks in the terms of the command: a file's lines, and options."""

import shlex

from cgbench.data.user.columns.remarks import Concern, Note, Refusal, Remark, Remedy
from cgbench.errors import InputError, Tell
from cgbench.wording import joined

_MEND = ". Mend it."
ADVICE = {
    Remedy.NONE: "",
    Remedy.KEEP: " (--keep {column!r} keeps it)",
    Remedy.KEEP_ANY: ".",
    Remedy.IGNORE: ". Leave it out with --ignore {column!r}",
    Remedy.MEND_CELL: _MEND,
    Remedy.MEND_CELL_OR_COLUMN: _MEND,
    Remedy.MEND_DATE: _MEND,
    Remedy.STATE_DECIMAL_MARK: ". Give --decimal . or --decimal ,",
    Remedy.STATE_DATE_ORDER: ". Give --date-order day-first or --date-order month-first.",
}


def telling(tell: Tell) -> Note:
    def note(remark: Remark) -> None:
        tell("warning: " * (remark.concern is Concern.WARNING) + _worded(remark))

    return note


def explained(error: InputError) -> str:
    return _worded(error.remark) if isinstance(error, Refusal) else str(error)


def flag(option: str, *values: str) -> str:
    """As it is typed into a shell, once for each value."""
    quoted = (shlex.quote(value) if "'" in value else f"'{value}'" for value in values)
    return " ".join(f"--{option.replace('_', '-')} {value}" for value in quoted)


def _worded(remark: Remark) -> str:
    text = remark.worded("line", ADVICE)
    if not remark.settings:
        return text
    flags = joined([flag(option, *values) for option, values in remark.settings.items()], "or")
    return f"{text[:-1]}, or give {flags}." if text.endswith(_MEND) else f"{text} Give {flags}."
