"""`cgbench predict`."""

from pathlib import Path
from typing import Any

import click

from cgbench.cli.common import check_output, reading_options, tell, warn
from cgbench.errors import InputError, listed


@click.command()
@click.argument("model_file", metavar="MODEL.json", type=click.Path(path_type=Path))
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--proba", is_flag=True, help="Add each class's probability.")
@click.option(
    "--output",
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    default="-",
    metavar="PATH",
    help="The CSV file to write.  [default: standard output]",
)
@reading_options
def predict(model_file: Path, file: Path, proba: bool, output: Path, **flags: Any) -> None:
    """Classify the rows of FILE by a model that 'fit' saved."""
    from cgbench.cli.progress import transfer_progress
    from cgbench.data.user.new_rows import read_new_rows
    from cgbench.data.user.options import ReadOptions
    from cgbench.files import write_atomically
    from cgbench.model import predicting
    from cgbench.model.saved import load_model

    model, options = load_model(model_file), ReadOptions(**flags)
    if not file.is_file():
        raise InputError(f"no such file: {file}. Check the path; a folder or a pipe will not do.")
    if is_to_file := output != Path("-"):
        check_output(output, [model_file, file])
    needed = predicting.needed_columns(model)
    with transfer_progress() as on_progress:
        rows = read_new_rows(file, model.recipe, needed, options, tell, on_progress)
    leaves = predicting.leaves_of(model, rows)
    content = predicting.predictions_csv(model, leaves, proba)
    if is_to_file:
        write_atomically(output, content)
    else:
        click.echo(content, nl=False)
    if formulas := list(filter(predicting.is_formula, model.recipe.labels)):
        warn(f"a spreadsheet would run {listed(formulas)}, so an apostrophe is written in front.")
    score = None if rows.labels is None else predicting.score_sentence(model, leaves, rows.labels)
    tell("; ".join(filter(None, [f"{rows.count:,} row(s) predicted", score])) + ".")
