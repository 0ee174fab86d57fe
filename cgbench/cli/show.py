"""`cgbench show`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from cgbench.cli.common import places_option, protocol_option
from cgbench.data.protocols import PROTOCOLS
from cgbench.errors import InputError, listed, tell, tell_contradictions, unknown, warn
from cgbench.learners.parameters import shown_depth, typed_depth
from cgbench.sql_dialects import DIALECTS, SqlDialect, find_dialect

if TYPE_CHECKING:
    from cgbench.experiment.storage.record import Record
    from cgbench.trees.portable import Portable
    from cgbench.trees.portable.cleaning import Export

FORMATS = ("text", "rules", "dot", "svg", "json", "sql", "python")


class Wanted(NamedTuple):
    form: str
    probability_of: str | None
    dialect: SqlDialect


@click.command()
@click.option("--model", type=click.Path(path_type=Path), metavar="MODEL.json", help="From 'fit'.")
@click.option("--dataset", metavar="D", help="Of a stored run: a name, a file or openml:<id>.")
@click.option("--depth", type=typed_depth, metavar="K|any")
@click.option("--method", metavar="M")
@click.option("--split", type=int, metavar="I", help="[default: the first that is stored]")
@click.option("--seed", type=int, metavar="N", help="[default: the lowest that is stored]")
@protocol_option(help="[default: paper, unless only cv is stored]")
@click.option("--format", "form", type=click.Choice(FORMATS), default="text", show_default=True)
@click.option(
    "--probability-of", metavar="CLASS", help="Let the SQL give this probability, not the class."
)
@click.option(
    "--dialect", metavar="NAME", help=f"Of the SQL: {', '.join(DIALECTS)}.  [default: standard SQL]"
)
@places_option
def show(
    model: Path | None,
    form: str,
    probability_of: str | None,
    dialect: str | None,
    results: tuple[str, ...],
    **run: Any,
) -> None:
    """Print the tree of a model file, or of a stored run.

    The format 'rules' has a line for each leaf. 'sql' is one CASE expression, and 'python' is a
    module with predict(row); both work without cgbench.
    """
    for flag, value in (("--probability-of", probability_of), ("--dialect", dialect)):
        if value is not None and form != "sql":
            raise InputError(f"{flag} goes with --format sql. Add that, or leave it out.")
    wanted = Wanted(form, probability_of, find_dialect(dialect))
    given = [name for name, value in run.items() if value is not None]
    if model and given:
        raise InputError(f"--model and --{given[0]} do not go together. Give one of them.")
    if model:
        _show_model(model, wanted)
    elif absent := [name for name in ("dataset", "depth", "method") if name not in given]:
        raise InputError(
            f"Missing option '--{absent[0]}'. Give --dataset, --depth and --method, or --model."
        )
    else:
        _show_run(results, run, wanted)


def _show_model(path: Path, wanted: Wanted) -> None:
    from cgbench.model.saved import load_model

    model = load_model(path)
    fills = {term.feature_name: term.fill for term in model.terms if term.fill is not None}
    _print(model.portable(), fills, str(model.origin), wanted)


def _show_run(results: tuple[str, ...], run: dict[str, Any], wanted: Wanted) -> None:
    from cgbench.data.export_cleaning import cleanings_of_terms
    from cgbench.experiment.checking.proofs import find_contradictions
    from cgbench.experiment.storage.places import gather
    from cgbench.trees.portable import Portable

    records = gather(results, warn).records
    record = _find(records, **run)
    of_its_data = [r for r in records if r.settings.fingerprint == record.settings.fingerprint]
    tell_contradictions(c for c in find_contradictions(of_its_data, {}) if record in c.records)
    if record.tree is None or (scores := record.scores) is None:
        cause = record.error or "this method's model is not a tree that cgbench can store"
        raise InputError(f"{record.settings} has no tree: {cause}.")
    heading = (
        f"{record.settings}: {record.status}, {scores.train_correct} of {scores.train_rows} "
        f"training rows and {scores.test_correct} of {scores.test_rows} test rows right"
    ) + "".join(f", tuned to {name}={value}" for name, value in record.chosen.items())
    tree, terms, classes = record.named_tree()
    whole = Portable(
        tree,
        terms,
        classes,
        cleanings=cleanings_of_terms(terms, tree.used_features),
        has_class_weights=record.settings.is_weighted,
    )
    _print(whole, record.fills, heading, wanted)


def _print(whole: Portable, fills: dict[str, float], heading: str, wanted: Wanted) -> None:
    from cgbench.trees.portable import to_python, to_rules
    from cgbench.trees.portable.heading import WEIGHTED

    if (form := wanted.form) == "json":
        if whole.is_weighted:
            tell(WEIGHTED)
        click.echo(_as_json(whole, fills))
        return
    tell(heading)
    if form in ("sql", "python"):
        code, warnings = _as_sql(whole, wanted) if form == "sql" else to_python(whole)
        for warning in warnings:
            warn(warning)
        click.echo(code.encode())  # Of text, click would drop what looks like a colour code.
    elif form == "rules":
        click.echo(to_rules(whole).encode())
    else:
        click.echo(_as_drawing(whole, form))


def _as_json(whole: Portable, fills: dict[str, float]) -> str:
    features = [term.feature_name for term in whole.terms]
    names = {"feature_names": features, "class_names": whole.classes, "fills": fills}
    version = 3 if whole.tree.has_decisions else 1 if whole.tree.has_only_thresholds else 2
    stored = {"format": version, **names, "tree": whole.tree.to_dict()}
    return json.dumps(stored, ensure_ascii=False)


def _as_sql(whole: Portable, wanted: Wanted) -> Export:
    from cgbench.trees.portable.as_sql import to_sql

    classes, probability_of = [*whole.classes], wanted.probability_of
    if probability_of is not None:
        if probability_of not in classes:
            raise unknown("class", probability_of, classes, f"The classes are {listed(classes)}.")
        return to_sql(whole, classes.index(probability_of), wanted.dialect)
    first, *others = {whole.tree.label[node] for node in whole.leaves}
    if not others and len(whole.leaves) > 1:
        warn(
            f"every leaf has the class {classes[first]!r}; they differ only in their "
            "probabilities. To get those, add --probability-of CLASS."
        )
    return to_sql(whole, None, wanted.dialect)


def _as_drawing(whole: Portable, form: str) -> str:
    from cgbench.trees.export import DRAWINGS

    try:
        return DRAWINGS[form](whole.tree, whole.drawn_terms, whole.classes)
    except RecursionError as error:
        raise InputError(
            f"a tree of {whole.tree.depth:,} levels is too deep to draw. Use --format rules."
        ) from error


def _find(
    records: list[Record],
    dataset: str,
    depth: int | str,
    method: str,
    protocol: str | None,
    split: int | None,
    seed: int | None,
) -> Record:
    from cgbench.data.selection import named_entry

    entry = named_entry(dataset)
    if entry and not entry.is_verified:
        tell(f"{entry.name} is unverified.")
    if not entry and Path(dataset).is_file():
        records = _runs_of_file(records, Path(dataset))
    wanted = {"dataset": entry.name if entry else Path(dataset).name, "method": method}
    others = {"depth": depth, "protocol": protocol, "split": split, "seed": seed}
    for field, value in (wanted | others).items():
        order = PROTOCOLS.index if field == "protocol" else None
        stored: list[Any] = sorted({getattr(r.settings, field) for r in records}, key=order)
        typed = [*map(shown_depth, stored)] if field == "depth" else stored
        value = typed[0] if value is None else value
        if value not in typed:
            advice = f"Stored are: {', '.join(map(str, typed))}."
            if field in wanted:
                raise unknown(field, str(value), stored, advice)
            raise InputError(f"no such run is stored with {field} {value}. {advice}")
        records = [r for r in records if getattr(r.settings, field) == stored[typed.index(value)]]
    if len(records) > 1:
        tell(f"{len(records)} runs with different settings or data match; this is the newest.")
    return max(records, key=lambda record: (record.tree is not None, record.finished))


def _runs_of_file(records: list[Record], path: Path) -> list[Record]:
    """Not those of a namesake, nor those from before an edit."""
    from cgbench.data.dataset import file_mark

    with path.open("rb") as file:
        mark = file_mark(file)
    named = [record for record in records if record.settings.dataset == path.name]
    if own := [record for record in named if record.settings.fingerprint.endswith(mark)]:
        return own
    raise InputError(f"no run of {path}, as the file is now, is stored. Run it first.")
