"""Find the training file's columns in a file of new rows."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence

from cgbench.data.recipe import Recipe
from cgbench.data.user.names import UnknownColumn, folded, headings_of
from cgbench.data.user.options import ReadOptions
from cgbench.data.user.table import RawTable
from cgbench.errors import InputError, Tell, listed


def find_columns(
    table: RawTable, recipe: Recipe, options: ReadOptions, tell: Tell
) -> dict[str, str]:
    """The table's name for each of the recipe's columns that it has."""
    ignored = {table.find(name, "ignored") for name in options.ignore}
    names = [name for name in table.names if name not in ignored]
    found = _by_header(table, names, recipe) if table.has_header else {}
    if not table.has_header or not (found or recipe.has_header):
        found = _by_place(names, recipe, table.first_index is not None)
        tell("the columns are taken in the order that they had in training")
    if options.target:
        found[recipe.target] = table.find(options.target, "target")
    return found


def check_absent(
    table: RawTable, recipe: Recipe, found: Collection[str], needed: Collection[str], tell: Tell
) -> None:
    absent = [reading.column for reading in recipe.readings if reading.column not in found]
    lacking = [name for name in absent if name in needed]
    unnamed = _unnamed(recipe) if recipe.has_header else {}
    if unsure := [name for name in lacking if name in unnamed]:
        raise UnknownColumn(
            f"cannot tell which columns are {listed(unsure, 30)}. In training their headings were "
            "empty or repeated, and here they have other neighbours. Give the file the training "
            "file's columns, or write these names into its header."
        )
    if lacking:
        raise UnknownColumn(
            f"the column(s) {listed(absent, 30)} are missing, and the tree needs "
            f"{'them' if lacking == absent else listed(lacking, 30)}. Add or rename them; "
            f"the file has {listed(table.names, 30)}."
        )
    if recipe.target in needed and recipe.target not in found:
        raise UnknownColumn(
            f"the target column {recipe.target!r} is missing. Name the column of classes with "
            f"--target; the file has {listed(table.names, 30)}."
        )
    if absent:
        tell(f"the column(s) {listed(absent)} are missing, but the tree does not use them")


def _unnamed(recipe: Recipe) -> dict[str, str]:
    """The training file's headings that were empty or repeated, by their columns' names."""
    headings = headings_of(recipe.columns)
    counts = Counter(headings.values())
    return {name: own for name, own in headings.items() if not own or counts[own] > 1}


def _by_header(table: RawTable, names: list[str], recipe: Recipe) -> dict[str, str]:
    """Names such as `column6` and `score (3)` count places, so they hold only for one file."""
    headings = {name: table.headings.get(name, name) for name in names}
    known = set(recipe.columns)
    exact: dict[str, list[str]] = defaultdict(list)
    alike: dict[str, list[str]] = defaultdict(list)
    for name, heading in headings.items():
        (exact[heading] if heading in known else alike[folded(heading)]).append(name)
    unnamed, found = _unnamed(recipe), {}
    used = {recipe.target, *(reading.column for reading in recipe.readings)}
    for wanted in recipe.columns:
        matches = exact.get(wanted) or alike.pop(folded(wanted), [])
        if len(matches) == 1:
            found[wanted] = matches[0]
        elif matches and wanted in used and wanted not in unnamed:
            raise InputError(f"several columns could be {wanted!r}. Rename or remove all but one.")
    for name, heading in unnamed.items():
        if name not in found:  # A lone `score` could then be either of the two.
            found.pop(heading, None)
    if not recipe.has_header or all(name in found for name in unnamed):
        return found
    return found | _by_neighbour(table, headings, found, recipe)


def _by_neighbour(
    table: RawTable, headings: Mapping[str, str], found: Mapping[str, str], recipe: Recipe
) -> dict[str, str]:
    """The unnamed columns after a named one, if both files have the same run of them there."""
    unnamed, trained = _unnamed(recipe) | {"": ""}, list(recipe.columns)
    for at in recipe.empty_places:
        trained.insert(at, "")
    repeated = {folded(heading) for heading in unnamed.values()}
    ours = {name: own for name, own in headings.items() if folded(own) in repeated}
    ours = {name: own for name, own in ours.items() if name not in found.values()}
    blank = {n for n, cells in table.texts([*ours]).items() if cells.words.to_pylist() == [""]}
    filled = [name for name in headings if name not in blank or ours[name]]
    present = [name for name in trained if name in found or name in unnamed]
    matched: dict[str, str] = {}
    # The new file may lack named columns, an unnamed target, and the empty columns.
    for keeps_empty, names in ((True, list(headings)), (False, filled)):
        own_runs = _runs(names, ours)
        for kept in (trained, present, [name for name in present if name != recipe.target]):
            order = [name for name in kept if name or keeps_empty]
            for named, run in _runs(order, unnamed.keys() - found.keys()).items():
                own = own_runs.get(found.get(named, "") if named is not None else None, [])
                is_same = [folded(unnamed[n]) for n in run] == [folded(ours[n]) for n in own]
                if is_same and not (matched.keys() & run or set(matched.values()) & set(own)):
                    matched |= {name: at for name, at in zip(run, own, strict=True) if name}
    return matched


def _runs(names: Sequence[str], unnamed: Collection[str]) -> dict[str | None, list[str]]:
    """The `unnamed` columns that follow each named one, or None at the start."""
    runs: dict[str | None, list[str]] = defaultdict(list)
    named = None
    for name in names:
        if name in unnamed:
            runs[named].append(name)
        else:
            named = name
    return runs


def _by_place(names: list[str], recipe: Recipe, has_target_first: bool) -> dict[str, str]:
    others = [name for name in recipe.columns if name != recipe.target]
    if has_target_first:
        return dict(zip([recipe.target, *others], names, strict=False))
    for order in (recipe.columns, others, [reading.column for reading in recipe.readings]):
        if len(order) == len(names):
            return dict(zip(order, names, strict=True))
    raise InputError(
        f"it has {len(names)} columns without the model's names, and the training file had "
        f"{len(others)} and the target. Add a header with those names: {listed(others)}."
    )
