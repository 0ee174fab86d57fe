"""Progress on standard error: a bar on a terminal, plain lines elsewhere."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from rich import progress
from rich.console import Console

from cgbench.data.download import Downloader, OnProgress
from cgbench.data.sources import Sources
from cgbench.errors import tell
from cgbench.experiment.planning.tasks import Task, expected_cost
from cgbench.experiment.storage.record import Record

FIRST_LINE_SECONDS, NEXT_LINE_SECONDS = 2.0, 5.0
MOST_RUN_LINES, MANY_RUNS_SECONDS = 100, 30.0


@contextmanager
def data_sources(mirror: Path | None) -> Iterator[Sources]:
    """Sources whose downloads and long reads show their progress."""
    with transfer_progress() as on_progress:
        yield Sources(mirror, Downloader(on_progress), tell)


@contextmanager
def transfer_progress() -> Iterator[OnProgress]:
    columns = (progress.BarColumn(), progress.DownloadColumn(), progress.TransferSpeedColumn())
    with _bar(*columns) as bar:
        line = bar.add_task("", visible=False)

        def show(name: str, done: int, total: int | None) -> None:
            bar.update(line, description=name, completed=done, total=total, visible=done != total)

        yield _progress_lines() if bar.disable else show


def _progress_lines() -> OnProgress:
    """A line now and then, for work that takes more than a moment."""
    due: dict[str, float] = {}

    def show(name: str, done: int, total: int | None) -> None:
        now = time.monotonic()
        if now >= due.setdefault(name, now + FIRST_LINE_SECONDS) and done != total:
            tell(f"{name}: {done / 1e6:,.0f}{f' of {total / 1e6:,.0f}' if total else ''} MB")
            due[name] = now + NEXT_LINE_SECONDS

    return show


@contextmanager
def run_progress(
    tasks: Sequence[Task], aloud: bool = True, most_lines: int = MOST_RUN_LINES
) -> Iterator[Callable[[Record], None]]:
    """Yields the function to call with each finished run.

    If `aloud`, each error gets a line, and so does each run where there is no bar. With more runs
    than `most_lines`, only one run every `MANY_RUNS_SECONDS` does.
    """
    pause = MANY_RUNS_SECONDS * (len(tasks) > most_lines)
    due = time.monotonic() + pause
    costs = {task.settings.key: expected_cost(task) for task in tasks}
    columns = (progress.BarColumn(), progress.TimeElapsedColumn())
    with _bar(*columns) as bar:
        line = bar.add_task(f"{len(tasks)} of {len(tasks)} runs left", total=sum(costs.values()))

        def finished(record: Record) -> None:
            nonlocal due
            cost = costs.pop(record.settings.key)
            bar.update(line, advance=cost, description=f"{len(costs)} of {len(tasks)} runs left")
            if aloud and (record.error or (bar.disable and time.monotonic() >= due)):
                due = time.monotonic() + pause
                count = f"[{len(tasks) - len(costs)}/{len(tasks)}, {len(costs)} left]"
                tell(f"{count} {record.settings}: {_outcome(record)}")

        yield finished


def _bar(*columns: progress.ProgressColumn) -> AbstractContextManager[progress.Progress]:
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        *columns,
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    )
    return nullcontext(bar) if bar.disable else bar  # rich 13 ends even that with an empty line.


def _outcome(record: Record) -> str:
    if record.scores is None:
        return f"{record.status}: {record.error}"
    accuracy = 100 * record.scores.test_correct / record.scores.test_rows
    return f"{record.status}, test {accuracy:.1f}%, {record.seconds:.1f} s"
