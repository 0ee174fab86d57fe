"""`cgbench show`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cgbench.cli.common import protocol_option, results_option, tell, tell_contradictions, warn
from cgbench.data.protocols import PROTOCOLS
from cgbench.errors import InputError, unknown

if TYPE_CHECKING:
    from cgbench.experiment.record import Record


@click.command()
@click.option("--dataset", required=True, metavar="D", help="A name, a file or openml:<id>.")
@click.option("--depth", required=True, type=int, metavar="K")
@click.option("--method", required=True, metavar="M")
@click.option("--split", type=int, metavar="I", help="[default: the first that is stored]")
@protocol_option(help="[default: paper, unless only cv is stored]")
@click.option("--format", "form", type=click.Choice(["text", "dot", "svg", "json"]), default="text")
@results_option
def show(
    dataset: str,
    depth: int,
    method: str,
    split: int | None,
    protocol: str | None,
    form: str,
    results: Path,
) -> None:
    """Print a stored tree with its feature and class names."""
    from cgbench.experiment import store
    from cgbench.experiment.proofs import find_contradictions
    from cgbench.trees import Tree, export

    records = store.load_all(results, warn)
    record = _find(records, dataset, depth, method, protocol, split)
    of_its_data = [r for r in records if r.settings.fingerprint == record.settings.fingerprint]
    tell_contradictions(c for c in find_contradictions(of_its_data, {}) if record in c.records)
    if record.tree is None or record.scores is None:
        cause = record.error or "this method's model is not a tree that cgbench can store"
        raise InputError(f"{record.settings} has no tree: {cause}.")
    features, classes, scores = record.feature_names, record.data.class_names, record.scores
    if form == "json":
        names = {"feature_names": features, "class_names": classes, "fills": record.fills}
        click.echo(json.dumps({"format": 1, **names, "tree": record.tree}, ensure_ascii=False))
        return
    tell(
        f"{record.settings}: {record.status}, {scores.train_correct} of {scores.train_rows} "
        f"training rows and {scores.test_correct} of {scores.test_rows} test rows right"
    )
    draw = {"text": export.to_text, "dot": export.to_dot, "svg": export.to_svg}[form]
    click.echo(draw(Tree.from_dict(record.tree), features, classes))


def _find(
    records: list[Record],
    dataset: str,
    depth: int,
    method: str,
    protocol: str | None,
    split: int | None,
) -> Record:
    from cgbench.data.selection import named_entry

    entry = named_entry(dataset)
    if entry and not entry.is_verified:
        tell(f"{entry.name} is unverified.")
    if not entry and Path(dataset).is_file():
        records = _runs_of_file(records, Path(dataset))
    wanted = {"dataset": entry.name if entry else Path(dataset).name, "method": method}
    for field, value in {**wanted, "depth": depth, "protocol": protocol, "split": split}.items():
        order = PROTOCOLS.index if field == "protocol" else None
        stored: list[Any] = sorted({getattr(r.settings, field) for r in records}, key=order)
        value = stored[0] if value is None else value
        if value not in stored:
            advice = f"Stored are: {', '.join(map(str, stored))}."
            if field in wanted:
                raise unknown(field, str(value), stored, advice)
            raise InputError(f"no such run is stored with {field} {value}. {advice}")
        records = [record for record in records if getattr(record.settings, field) == value]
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
