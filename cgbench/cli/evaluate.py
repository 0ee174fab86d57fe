"""`cgbench evaluate`."""

from pathlib import Path
from typing import Any

import click

from cgbench.cli.common import STDOUT, check_model_and_rows, model_and_rows
from cgbench.errors import tell, warn

BY_ENDING = {".json": "json", ".html": "html", ".htm": "html"}


@click.command()
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "json", "html"]),
    help="[default: by the ending of --output, else text]",
)
@model_and_rows
def evaluate(model_file: Path, file: Path, form: str | None, output: Path, **flags: Any) -> None:
    """Score a saved model on the labelled rows of FILE.

    The labels are in the model's own target column, unless --target names another.
    """
    from cgbench.data.user.new_rows import read_new_rows
    from cgbench.data.user.options import ReadOptions
    from cgbench.experiment.progress import transfer_progress
    from cgbench.files import write_atomically
    from cgbench.model.evaluation.figures import evaluation_of, tally_of
    from cgbench.model.evaluation.tables import as_text
    from cgbench.model.saved import load_model

    model, options = load_model(model_file), ReadOptions(**flags)
    check_model_and_rows(model_file, file, output, flags)
    warnings: list[str] = []

    def note(message: str) -> None:
        """Whoever gets only the output must see the reader's warnings too."""
        tell(message)
        if (said := message.removeprefix("warning: ")) != message:
            warnings.append(f"{said[0].upper()}{said[1:].removesuffix('.')}.")

    needed = {*model.portable().columns, model.recipe.target}
    with transfer_progress() as on_progress:
        rows = read_new_rows(file, model.recipe, needed, options, note, on_progress)
    tally, names = tally_of(model, rows), (_name(model_file), _name(file))
    found = evaluation_of(model, rows, tally, names, warnings)
    for warning in found.warnings[len(warnings) :]:
        warn(warning[0].lower() + warning[1:])
    if (form := form or BY_ENDING.get(output.suffix.lower())) == "html":
        from cgbench.model.evaluation.page import as_html

        content = as_html(model, tally, found)
    else:
        content = found.to_json() if form == "json" else as_text(found)
    if output != STDOUT:
        write_atomically(output, content.encode())
        tell(f"Wrote {output}.")
    else:
        click.echo(content.encode(), nl=False)


def _name(path: Path) -> str:
    return click.format_filename(path, shorten=True)  # It may not be valid Unicode.
