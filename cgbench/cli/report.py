"""`cgbench report`."""

from pathlib import Path

import click

from cgbench.cli.common import results_option, tell, warn
from cgbench.errors import InputError

FORMATS = ["text", "markdown", "latex", "csv", "json", "html", "all"]


@click.command()
@results_option
@click.option(
    "--table",
    "tables",
    multiple=True,
    metavar="T",
    help="summary, 3, 4, 6, 7, 8, 9, 10, more, user, timing, claims, comparison, significance, "
    "gaps, balanced, failures or runs.  [default: all with data, but runs]",
)
@click.option(
    "--format",
    "form",
    type=click.Choice(FORMATS),
    help="'all' fills a folder.  [default: by the ending of --output, else text]",
)
@click.option(
    "--output",
    type=click.Path(path_type=Path),
    metavar="PATH",
    help="A file or a folder. Markdown and LaTeX get their figures beside them.",
)
def report(results: Path, tables: tuple[str, ...], form: str | None, output: Path | None) -> None:
    """Write tables and figures from the stored runs."""
    from cgbench.experiment import store
    from cgbench.files import write_atomically
    from cgbench.report.document import ENDINGS, Report

    content = Report.of(store.load_all(results, warn), tables)
    by_ending = {ending: name for name, ending in ENDINGS.items()}
    form = form or by_ending.get(output.suffix if output else "", "text")
    if output is None:
        if form == "all":
            raise InputError("--format all needs a folder: add --output DIR.")
        click.echo(content.render(form), nl=False)
        return
    if form == "all":
        files = content.all_files(output)
    else:
        files = content.files(
            form, output / f"report{ENDINGS[form]}" if output.is_dir() else output
        )
    for path, data in files.items():
        write_atomically(path, data)
    more = f" and {len(files) - 1} more files" if len(files) > 1 else ""
    tell(f"Wrote {next(iter(files))}{more}.")
