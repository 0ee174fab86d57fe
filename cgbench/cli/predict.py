"""`cgbench predict`."""

from pathlib import Path
from typing import Any

import click

from cgbench.cli.common import check_output, reading_options, repeated
from cgbench.errors import InputError, tell, warn


@click.command()
@click.argument("model_file", metavar="MODEL.json", type=click.Path(path_type=Path))
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--proba", is_flag=True, help="Add each class's probability.")
@repeated("--id", "ids", "COLUMN", "Copy this column in front of the predictions.")
@click.option("--explain", is_flag=True, help="Add the rule that each row meets.")
@click.option(
    "--output",
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    default="-",
    metavar="PATH",
    help="The CSV file to write.  [default: standard output]",
)
@reading_options
def predict(
    model_file: Path,
    file: Path,
    proba: bool,
    ids: tuple[str, ...],
    explain: bool,
    output: Path,
    **flags: Any,
) -> None:
    """Classify the rows of FILE by a model that 'fit' saved."""
    from cgbench.data.user.new_rows import read_new_rows
    from cgbench.data.user.options import ReadOptions
    from cgbench.experiment.progress import transfer_progress
    from cgbench.files import write_atomically
    from cgbench.model import predicting, writing
    from cgbench.model.saved import load_model
    from cgbench.trees.portable.heading import WEIGHTED

    model, options = load_model(model_file), ReadOptions(**flags)
    if not file.is_file():
        raise InputError(f"no such file: {file}. Check the path; a folder or a pipe will not do.")
    if is_to_file := output != Path("-"):
        check_output(output, [model_file, file])
    warn_of_idle_flags(flags)
    needed = set(model.portable().columns)
    with transfer_progress() as on_progress:
        rows = read_new_rows(file, model.recipe, needed, options, tell, on_progress, ids)
    leaves = predicting.leaves_of(model, rows)
    columns = predicting.answers(model, rows, leaves, proba, explain)
    content = writing.spreadsheet_safe_csv(columns, warn)
    if is_to_file:
        write_atomically(output, content)
    else:
        click.echo(content, nl=False)
    if proba and model.portable().is_weighted:
        warn(f"{WEIGHTED[0].lower()}{WEIGHTED[1:]} For real ones, fit without class_weight.")
    score = None if rows.labels is None else predicting.score_sentence(model, leaves, rows.labels)
    tell("; ".join(filter(None, [f"{rows.count:,} row(s) predicted", score])) + ".")


def warn_of_idle_flags(flags: dict[str, Any]) -> None:
    """A command line that served `fit` still works here."""
    if kept := flags["keep"]:
        warn(
            "--keep has no effect here, since the model has its columns. "
            f"To copy a column to the output, give --id {kept[0]!r}."
        )
    if flags["categorical"]:
        warn("--categorical has no effect here: each column is read as it was in training.")
