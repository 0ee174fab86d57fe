"""`cgbench evaluate`."""

from pathlib import Path
from typing import Any

import click

from cgbench.cli.common import check_output, reading_options
from cgbench.cli.predict import warn_of_idle_flags
from cgbench.errors import InputError, tell, warn

BY_ENDING = {".json": "json", ".html": "html", ".htm": "html"}


@click.command()
@click.argument("model_file", metavar="MODEL.json", type=click.Path(path_type=Path))
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "json", "html"]),
    help="[default: by the ending of --output, else text]",
)
@click.option(
    "--output",
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    default="-",
    metavar="PATH",
    help="The file to write.  [default: standard output]",
)
@reading_options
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
    if not file.is_file():
        raise InputError(f"no such file: {file}. Check the path; a folder or a pipe will not do.")
    if is_to_file := output != Path("-"):
        check_output(output, [model_file, file])
    warn_of_idle_flags(flags)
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
    if is_to_file:
        write_atomically(output, content.encode())
        tell(f"Wrote {output}.")
    else:
        click.echo(content.encode(), nl=False)


def _name(path: Path) -> str:
    return click.format_filename(path, shorten=True)  # It may not be valid Unicode.
