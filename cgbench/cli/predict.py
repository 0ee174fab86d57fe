"""`cgbench predict`."""

from pathlib import Path
from typing import Any

import click

from cgbench.cli.common import STDOUT, check_model_and_rows, model_and_rows, repeated
from cgbench.errors import tell, warn


@click.command()
@click.option("--proba", is_flag=True, help="Add each class's probability.")
@repeated("--id", "ids", "COLUMN", "Copy this column in front of the predictions.")
@click.option("--explain", is_flag=True, help="Add the rule that each row meets.")
@model_and_rows
def predict(
    model_file: Path,
    file: Path,
    proba: bool,
    ids: tuple[str, ...],
    explain: bool,
    output: Path,
    **flags: Any,
) -> None:
    """Classify the rows of FILE by a model that 'fit' saved, and write them as CSV."""
    from cgbench.data.user.new_rows import read_new_rows
    from cgbench.data.user.options import ReadOptions
    from cgbench.experiment.progress import transfer_progress
    from cgbench.files import write_atomically
    from cgbench.model import predicting, writing
    from cgbench.model.saved import load_model
    from cgbench.trees.portable.heading import WEIGHTED

    model, options = load_model(model_file), ReadOptions(**flags)
    check_model_and_rows(model_file, file, output, flags)
    if options.keep:
        tell(f"To copy a column to the output, give --id {options.keep[0]!r}.")
    needed = set(model.portable().columns)
    with transfer_progress() as on_progress:
        rows = read_new_rows(file, model.recipe, needed, options, tell, on_progress, ids)
    leaves = predicting.leaves_of(model, rows)
    columns = predicting.answers(model, rows, leaves, proba, explain)
    content = writing.spreadsheet_safe_csv(columns, warn)
    if output != STDOUT:
        write_atomically(output, content)
    else:
        click.echo(content, nl=False)
    if proba and model.portable().is_weighted:
        warn(f"{WEIGHTED[0].lower()}{WEIGHTED[1:]} For real ones, fit without class_weight.")
    score = None if rows.labels is None else predicting.score_sentence(model, leaves, rows.labels)
    tell("; ".join(filter(None, [f"{rows.count:,} row(s) predicted", score])) + ".")
