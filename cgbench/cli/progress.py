"""Progress on standard error: a bar on a terminal, plain lines elsewhere."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich import progress
from rich.console import Console

from cgbench.cli.common import tell
from cgbench.data.download import Downloader
from cgbench.data.sources import Sources
from cgbench.experiment.plan import Task, expected_cost
from cgbench.experiment.record import Record


@contextmanager
def data_sources(mirror: Path | None) -> Iterator[Sources]:
    """Sources whose downloads show a bar."""
    columns = (progress.BarColumn(), progress.DownloadColumn(), progress.TransferSpeedColumn())
    with _bar(*columns) as bar:
        line = bar.add_task("", visible=False)

        def show(name: str, done: int, total: int | None) -> None:
            bar.update(line, description=name, completed=done, total=total, visible=done != total)

        yield Sources(mirror, Downloader(show), tell)


@contextmanager
def run_progress(tasks: Sequence[Task]) -> Iterator[Callable[[Record], None]]:
    """Yields the function to call with each finished run."""
    costs = {task.settings.key: expected_cost(task) for task in tasks}
    columns = (progress.BarColumn(), progress.TimeElapsedColumn())
    with _bar(*columns) as bar:
        line = bar.add_task(f"{len(tasks)} of {len(tasks)} runs left", total=sum(costs.values()))

        def finished(record: Record) -> None:
            cost = costs.pop(record.settings.key)
            bar.update(line, advance=cost, description=f"{len(costs)} of {len(tasks)} runs left")
            if bar.disable or record.error:
                count = f"[{len(tasks) - len(costs)}/{len(tasks)}, {len(costs)} left]"
                tell(f"{count} {record.settings}: {_outcome(record)}")

        yield finished


def _bar(*columns: progress.ProgressColumn) -> progress.Progress:
    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        *columns,
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    )


def _outcome(record: Record) -> str:
    if record.scores is None:
        return f"{record.status}: {record.error}"
    accuracy = 100 * record.scores.test_correct / record.scores.test_rows
    return f"{record.status}, test {accuracy:.1f}%, {record.seconds:.1f} s"
