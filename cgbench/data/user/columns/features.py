"""A table's feature columns: of the training rows, and of new rows by the same readings."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from cgbench.data.recipe import Reading
from cgbench.data.user.columns.applying import EncodedColumn, Source, apply
from cgbench.data.user.columns.deciding import adapt, decide
from cgbench.data.user.columns.decimal_marks import Evidence, are_settled, certain_marks
from cgbench.data.user.columns.matrix import encodable, no_feature_left
from cgbench.data.user.columns.numbers import Bare
from cgbench.data.user.columns.remarks import (
    Concern,
    Note,
    Refusal,
    Remark,
    Remedy,
    left_out,
    warning,
)
from cgbench.data.user.columns.text_kinds import DISTINCT_SHARE, FEW_VALUES
from cgbench.data.user.names import name_words
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import Numbers, RawTable

_OWNER = "user|cust(omer)?|client|patient|member|emp(loyee)?|row|record|order|item|product|case"
_IDENTIFIER_NAME = re.compile(
    rf"(.* )?(id|uid|uuid|guid|identifier|({_OWNER})id)( .*)?|(.* )?(key|no|nr)"
    rf"|index|idx|row|serial|number|(.* )?({_OWNER}|serial|code) ?(number|num|index)"
)
_SAMPLE = 1000
TRAINING_ONLY = ("categorical", "ignore")  # A model has its columns and their kinds.


def read_columns(
    table: RawTable, names: list[str], options: ReadOptions, note: Note
) -> list[EncodedColumn]:
    """Those of `names` that can serve as features. The options must hold exact names."""
    sources, evidence = _training_sources(table, names, options)
    columns: list[EncodedColumn] = []
    remarks: list[Remark] = []  # They wait until it is known which columns fit.
    hold = remarks.append
    for name in names:
        if reading := decide(name, sources[name], table.declared, evidence, options, hold):
            column = apply(reading, sources[name], options, hold)
            if _is_useful(column, options, hold):
                columns.append(column)
    columns = encodable(columns, {*options.keep, *options.categorical}, hold)
    kept = {column.reading.column for column in columns}
    for remark in remarks:
        if remark.column in kept or remark.concern is not Concern.NONE:
            note(remark)
    if not columns:
        raise no_feature_left([r.column for r in remarks if r.remedy is Remedy.KEEP])
    return columns


def reread_columns(
    table: RawTable,
    readings: Mapping[str, Reading],
    needed: Collection[str],
    options: ReadOptions,
    note: Note,
) -> dict[str, EncodedColumn]:
    """`readings` go by the table's names. A faulty column is an error only if it is `needed`."""
    sources, evidence = _new_sources(table, readings, options)
    columns = {}
    for name, reading in readings.items():
        try:
            has_fractions = name in table.declared.fractions
            adapted = adapt(reading, sources[name], has_fractions, evidence, options, note)
            columns[name] = replace(apply(adapted, sources[name], options, note), reading=reading)
        except Refusal as refusal:
            settings = {k: v for k, v in refusal.remark.settings.items() if k not in TRAINING_ONLY}
            refusal.remark = replace(refusal.remark, settings=settings)
            if name in needed:
                raise
            fact = "the tree does not use this column, but ", *refusal.remark.fact
            note(replace(refusal.remark, fact=fact))
    return columns


def _training_sources(
    table: RawTable, names: list[str], options: ReadOptions
) -> tuple[dict[str, Source], Evidence]:
    """Numbers that were parsed in passing serve, unless their decimal mark is in doubt."""
    forced = {*options.categorical, *table.declared.nominal}
    as_text = {*forced, *table.declared.text}
    plain = {n: table.numbers[n] for n in names if n in table.numbers and n not in as_text}
    plain = {name: found for name, found in plain.items() if not _hinges_on_blanks(found, options)}
    sources = plain | _as_text(table, [name for name in names if name not in plain], options)
    certain = certain_marks(source for name, source in sources.items() if name not in forced)
    evidence = Evidence(options.decimal, certain, table.separator)
    doubtful = [name for name, found in plain.items() if found.has_marked and not found.is_certain]
    if are_settled([plain[name] for name in doubtful], evidence):
        return sources, evidence
    again = _as_text(table, doubtful, options)
    return sources | again, replace(evidence, certain=certain | certain_marks(again.values()))


def _hinges_on_blanks(found: Numbers, options: ReadOptions) -> bool:
    """Whether the column has at most one value, so that its words for missing decide its kind."""
    for values in (found.values[:100], found.values):
        if np.fmin.reduce(values) < np.fmax.reduce(values):
            return False
    is_missing = np.isnan(found.values)
    return bool(options.not_missing if is_missing.all() else is_missing.any())


def _new_sources(
    table: RawTable, readings: Mapping[str, Reading], options: ReadOptions
) -> tuple[dict[str, Source], Evidence]:
    is_as_before = options.recipe is None or options.recipe.separator == table.separator

    def serves(found: Numbers, reading: Reading) -> bool:
        if reading.categories is not None or reading.dates or reading.is_time or reading.codes:
            return False
        is_settled = found.is_certain or not found.has_marked or bool(options.decimal)
        return is_settled or (is_as_before and found.mark == reading.decimal)

    parsed = {name: table.numbers[name] for name in readings if name in table.numbers}
    plain = {name: found for name, found in parsed.items() if serves(found, readings[name])}
    sources = plain | _as_text(table, [name for name in readings if name not in plain], options)
    certain = certain_marks(s for name, s in sources.items() if readings[name].categories is None)
    return sources, Evidence(options.decimal, certain, table.separator, is_as_before)


def _as_text(table: RawTable, names: Sequence[str], options: ReadOptions) -> dict[str, Source]:
    return {name: Bare.of(cells, options.missing) for name, cells in table.texts(names).items()}


def _is_useful(column: EncodedColumn, options: ReadOptions, note: Note) -> bool:
    name = column.reading.column
    if np.isnan(column.values).all():
        note(Remark((f"column {name!r} has no values and is left out",), Concern.LEFT_OUT))
        return False
    if name in options.keep or not _has_identifying_values(column):
        return True
    may_drop = options.drops_identifiers and name not in options.categorical
    if may_drop and _has_identifying_name(column):
        note(left_out(name, "it is an identifier, by its name and its values", Remedy.KEEP))
        return False
    note(warning(name, "looks like an identifier", remedy=Remedy.IGNORE))
    return True


def _has_identifying_values(column: EncodedColumn) -> bool:
    """Whether the values hardly repeat. Numbers must be whole, and count the rows or have an
    identifier's name.
    """
    values, reading = column.values, column.reading
    if reading.categories is not None:
        n_known = int(np.count_nonzero(~np.isnan(values)))
        return 2 * n_known > len(values) and len(reading.categories) > DISTINCT_SHARE * n_known
    if (
        reading.is_scaled
        or reading.is_time
        or any(reading.unit)
        or (values[:_SAMPLE] % 1 > 0).any()
    ):
        return False
    known = values[~np.isnan(values)]
    if len(known) <= max(FEW_VALUES, len(values) / 2):
        return False
    words = name_words(reading.column)
    is_named = _IDENTIFIER_NAME.fullmatch(words) or words.endswith((" number", " index"))
    if not is_named and (reading.dates or not _counts_rows(column)):
        return False
    fewest = DISTINCT_SHARE * len(known)
    is_possible = np.ptp(known) + 1 >= fewest and (known == known.round()).all()
    return bool(is_possible and len(np.unique(known)) >= fewest)


def _has_identifying_name(column: EncodedColumn) -> bool:
    """A `price index` or `Reynolds number` is measured, so such names need more of the values."""
    words = name_words(column.reading.column)
    if column.reading.dates:
        return False
    if words.endswith(" number"):
        known = column.values[~np.isnan(column.values)]
        have_one_length = len(f"{known.min():.0f}") == len(f"{known.max():.0f}")
        if have_one_length or (np.diff(known) >= 0).all():
            return True
    is_vague = words.endswith((" number", " index"))
    return bool(_IDENTIFIER_NAME.fullmatch(words)) or (is_vague and _counts_rows(column))


def _counts_rows(column: EncodedColumn) -> bool:
    return bool(np.nanmax(column.values) - np.nanmin(column.values) < 1.1 * len(column.values))
