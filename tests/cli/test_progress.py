from types import SimpleNamespace

import pytest
from helpers import dataset

from cgbench.experiment import progress
from cgbench.experiment.planning.config import Config
from cgbench.experiment.planning.tasks import choose_learners, plan_tasks
from cgbench.experiment.running.execute import bare_record


@pytest.mark.parametrize(("most_lines", "told"), [(10, list(range(1, 11))), (9, [3, 4, 7, 10])])
def test_of_many_runs_only_some_and_the_failed_ones_get_a_line(
    monkeypatch, capsys, most_lines, told
):
    config, clock = Config(methods=("cart",), depths=(1, 2)), SimpleNamespace(now=0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    tasks = plan_tasks(config, choose_learners(config), [dataset("iris")])
    with progress.run_progress(tasks, most_lines=most_lines) as finished:
        for number, task in enumerate(tasks, 1):
            clock.now += progress.MANY_RUNS_SECONDS / 3
            finished(bare_record(task, "failed", 0, "no luck" if number == 4 else None))
    assert [int(line[1:].split("/")[0]) for line in capsys.readouterr().err.splitlines()] == told
