"""`cgbench report`."""

from pathlib import Path
from typing import Any

import click

from cgbench.cli.common import places_option, protocol_option, repeated
from cgbench.errors import InputError, tell, tell_contradictions, warn
from cgbench.learners.parameters import typed_depth
from cgbench.report.metrics import METRICS

FORMATS = ["text", "markdown", "latex", "csv", "json", "html", "all"]


@click.command(epilog="--results, --table, --dataset, --depth and --method may be repeated.")
@places_option
@click.option(
    "--table",
    "tables",
    multiple=True,
    metavar="T",
    help="summary, ranking, leads, 3, 4, 6, 7, 8, 9, 10, more, wide, mixed, user, cv, goals, "
    "misses, proofs, anytime, seeds, tuning, leaves, timing, claims, comparison, significance, "
    "gaps, balanced, contradictions, failures, runs, or all (but runs). One part has a name such "
    "as 7-paper or leads-test.  [default: the main ones as text on the screen, else all]",
)
@repeated("--dataset", "datasets", "D", "Only this data set, file or group.")
@repeated("--depth", "depths", "K", "Only this depth, or any.", typed_depth)
@repeated("--method", "methods", "M", "Only this method: its name, or its label in the report.")
@protocol_option(help="Only this protocol.  [default: each, apart]")
@click.option("--lead", metavar="M", help="Give this method's lead over each other one.")
@click.option("--against", metavar="M", help="Give leads over this method.  [default: the first]")
@click.option(
    "--metric",
    type=click.Choice(list(METRICS)),
    default="accuracy",
    show_default=True,
    help="Rank and test by this measure. The paper's tables keep to accuracy.",
)
@click.option(
    "--format",
    "form",
    type=click.Choice(FORMATS),
    help="'all' fills a folder. With --table, 'latex' gives captioned tables to \\input.  "
    "[default: by the ending of --output, else text]",
)
@click.option(
    "--output",
    type=click.Path(path_type=Path),
    metavar="PATH",
    help="A file or a folder. Markdown and LaTeX get their figures beside them.",
)
@click.option("--brief", is_flag=True, help="Print only the ranking, and last what it shows.")
def report(
    results: tuple[str, ...],
    tables: tuple[str, ...],
    form: str | None,
    output: Path | None,
    brief: bool,
    **chosen: Any,
) -> None:
    """Write tables and figures from the stored runs."""
    from cgbench.experiment.storage.places import gather
    from cgbench.files import write_atomically
    from cgbench.report.document import ENDINGS, FOR_CONCLUSION, Report
    from cgbench.report.selection import Selection

    if brief and (tables or form or output):
        raise InputError("--brief is for the screen: leave out --table, --format and --output.")
    gathered = gather(results, warn)
    wanted = FOR_CONCLUSION if brief else tables
    content = Report.of(gathered.records, wanted, Selection(**chosen), gathered.references)
    tell_contradictions(content.results.contradictions)
    for warning in content.results.metric_warnings:
        warn(warning)
    if brief:
        click.echo(content.conclusion(), nl=False)
        return
    is_bare = not (tables or form)
    by_ending = {ending: name for name, ending in ENDINGS.items()}
    form = form or by_ending.get(output.suffix if output else "", "text")
    if output is None:
        if form == "all":
            raise InputError("--format all needs a folder: add --output DIR.")
        click.echo(content.brief() if is_bare else content.render(form), nl=False)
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
