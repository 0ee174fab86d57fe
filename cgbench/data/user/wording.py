"""The reader's remarks in the terms of the command: a file's lines, and options."""

from cgbench.data.user.columns.remarks import Concern, Note, Refusal, Remark, Remedy
from cgbench.errors import InputError, Tell

ADVICE = {
    Remedy.NONE: "",
    Remedy.KEEP: " (--keep {column!r} keeps it)",
    Remedy.KEEP_ANY: " (see --keep).",
    Remedy.IGNORE: ". Leave it out with --ignore {column!r}",
    Remedy.MEND_CELL: ". Mend it, or give --missing {cell!r}.",
    Remedy.MEND_CELL_OR_COLUMN: (
        ". Mend it, or give --missing {cell!r}, --categorical {column!r} or --ignore {column!r}."
    ),
    Remedy.MEND_DATE: ". Mend it, or see --date-order and --categorical.",
    Remedy.STATE_DECIMAL_MARK: ". Give --decimal . or --decimal ,",
    Remedy.STATE_DATE_ORDER: ". Give --date-order day-first or --date-order month-first.",
}


def telling(tell: Tell) -> Note:
    def note(remark: Remark) -> None:
        tell("warning: " * (remark.concern is Concern.WARNING) + remark.worded("line", ADVICE))

    return note


def explained(error: InputError) -> str:
    return error.remark.worded("line", ADVICE) if isinstance(error, Refusal) else str(error)
