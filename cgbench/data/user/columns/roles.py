"""Which column is the target, and which are no features."""

import re
from dataclasses import dataclass

import numpy as np

from cgbench.data.user.columns import numbers
from cgbench.data.user.columns.text_kinds import FEW_VALUES, MOST_LEVELS
from cgbench.data.user.names import matching, name_words
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import RawTable
from cgbench.errors import InputError, Tell, listed

# What pandas and R call an index that was saved, and read back as a column.
_INDEX_NAME = re.compile(r"Unnamed: 0(\.\d+)*|\.\.\.1|row\.?names|__index_level_\d+__")
_SURE_TARGET = re.compile(r"(.* )?(class|label|target|outcome)(es|s)?|(class|target) .*")
_LIKELY_TARGET = re.compile(
    r"y|response|result|diagnosis|species|survived|churn(ed)?|attrition|exited|default|fraud"
)


@dataclass(frozen=True)
class Roles:
    target: str
    features: list[str]
    is_assumed: bool


def assign_roles(table: RawTable, options: ReadOptions, tell: Tell) -> Roles:
    """The options must hold exact names, but for the target."""
    names = table.names
    named = [found for wanted in table.declared.targets for found in _declared(wanted, names)]
    target = table.find(options.target, "target") if options.target else None
    if not target and len(offered := [name for name in named if name not in options.ignore]) > 1:
        raise InputError(f"it has several targets: {listed(offered)}. Choose one with --target.")
    chosen = target or next(iter(offered), None)
    if table.declared.targets and not (chosen or named):
        raise InputError(
            f"its declared target {listed(table.declared.targets)} is not among its columns "
            f"({listed(names, 30)}). Name one with --target."
        )

    marked = [found for wanted in table.declared.ignore for found in _declared(wanted, names)]
    # A single declared target becomes a feature if the user picks another, as any column would.
    unwanted = {*marked, *(named if len(named) > 1 else ())} - {chosen, *options.keep}
    if ignored := [name for name in names if name in options.ignore or name in unwanted]:
        tell(f"left out {listed(ignored, 30)}")
    wanted = {chosen, *ignored, *options.keep, *options.categorical}
    index = [name for name in _row_index(table) if name not in wanted]
    for name in index:
        tell(f"left out {name!r}: it is a row index (--keep {name!r} keeps it)")
    left_out = {*ignored, *index}
    kept = [name for name in names if name not in left_out]
    if len({*kept, *filter(None, [chosen])}) < 2:
        raise InputError("a table needs a target and at least one feature column.")
    target = chosen or kept[-1]
    return Roles(target, [name for name in kept if name != target], is_assumed=not chosen)


def assumption(table: RawTable, roles: Roles) -> str:
    """Say that the target is assumed, and which other columns look more like one."""
    said = f"the target is assumed to be the last column, {roles.target!r} (--target changes that)"
    if _name_rank(roles.target) == 2:
        return said
    rank = _name_rank(roles.target)
    named = [name for name in roles.features if _name_rank(name) > rank]
    if by_name := [name for name in named if 2 <= _count_values(table, name) <= MOST_LEVELS]:
        return f"{said}; by name, {listed(by_name, 3)} looks likelier"
    if not rank and (first := _likelier_by_place(table, roles)):
        return f"{said}; by its place, {first!r} may be it"
    return said


def _declared(wanted: str, names: list[str]) -> list[str]:
    """OpenML stores these unchecked: also quoted, as `a,b`, or naming no column at all."""
    parts = [wanted] if wanted in names else [p.strip(" '\"[]") for p in wanted.split(",")]
    found = (matching(part, names) for part in parts if part in names or not part.isdecimal())
    return [matches[0] for matches in found if len(matches) == 1]


def _row_index(table: RawTable) -> list[str]:
    """Unnamed first columns are one, unless they end in measurements or in a few categories."""
    index = [name for name in table.names if _INDEX_NAME.fullmatch(name)]
    if not table.unnamed:
        return index
    last = table.unnamed[-1]
    if last in table.numbers:
        values = table.numbers[last].values
        is_measured = (values % 1 > 0).any()
    else:
        is_measured = numbers.are_fractions(table.texts([last])[last].words[:100].to_pylist())
    is_index = not is_measured and (
        len(table.unnamed) > 1 or _count_values(table, last) > FEW_VALUES
    )
    return [*table.unnamed, *index] if is_index else index


def _name_rank(name: str) -> int:
    words = name_words(name)
    return 2 if _SURE_TARGET.fullmatch(words) else int(bool(_LIKELY_TARGET.fullmatch(words)))


def _likelier_by_place(table: RawTable, roles: Roles) -> str | None:
    """The first column, or the next after an identifier, if it has classes as few as the last."""
    counts = {name: _count_values(table, name) for name in roles.features[:2]}
    first = next((name for name, n in counts.items() if n <= 0.9 * len(table.lines)), None)
    if first is None or not 2 <= counts[first] <= MOST_LEVELS:
        return None
    if (n_last := _count_values(table, roles.target)) > MOST_LEVELS:
        return first
    has_words, last_has_words = _has_words(table, first), _has_words(table, roles.target)
    if has_words != last_has_words:
        return first if has_words else None
    return first if counts[first] <= n_last else None


def _count_values(table: RawTable, name: str) -> int:
    if name in table.numbers:
        return len(np.unique(table.numbers[name].values))
    return len(table.texts([name])[name].words)


def _has_words(table: RawTable, name: str) -> bool:
    return name not in table.numbers and not numbers.Bare.of(table.texts([name])[name], ()).marks
