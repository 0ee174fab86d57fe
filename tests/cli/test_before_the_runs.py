"""What `cgbench run` settles first: how each file is read, which solver works, who will work."""

import os
import queue
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pulp
import pytest
from helpers import dataset, in_process

from cgbench.errors import CgbenchError, InputError
from cgbench.experiment.planning.config import Config, load_config
from cgbench.experiment.planning.tasks import choose_learners, plan_tasks
from cgbench.experiment.running import cluster
from cgbench.experiment.running.execute import bare_record
from cgbench.experiment.storage import store
from cgbench.search.milp import probe
from cgbench.search.milp.cbc import cbc_binary

REAL_CBC = cbc_binary()
CGH = "--dataset iris --depth 2 --split 0 --method cgh"
COLLECTION = """
methods = "cart"
target = "y"
datasets = [
    "iris",
    "a.csv",
    { name = "b.txt", target = "1", separator = "#", ignore = "x" },
    { name = "b.txt", target = "z", separator = "#" },
]
"""


def run(line):
    """What it says on standard error."""
    return in_process(f"run {line}").stderr


@pytest.fixture
def collection():
    Path("sets").mkdir()
    Path("sets/a.csv").write_text("y,x,z\n" + "a,1,0\nb,2,1\n" * 9)
    Path("sets/b.txt").write_text("w#x#z\n" + "c#1#0\nd#2#1\n" * 9)
    Path("sets/my.toml").write_text(COLLECTION)


def test_each_file_of_a_configuration_has_its_own_options(collection):
    said = run("--config sets/my.toml --dry-run")
    assert "a.csv: 18 rows, 2 features, 2 classes ('a', 'b'), target 'y'" in said
    assert "b.txt: 18 rows, 1 features, 2 classes ('c', 'd'), target 'w'" in said
    assert "b.txt: 18 rows, 3 features, 2 classes ('0', '1'), target 'z'" in said
    assert "60 runs" in said


def test_a_flag_overrides_a_files_own_option_and_leaves_its_others(collection):
    said = run("--config sets/my.toml --dry-run --dataset sets/b.txt --target z")
    assert (said.count("target 'z'"), "target 'w'" in said) == (2, False)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ('datasets = [{ target = "y" }]', "has no name"),
        ('[[datasets]]\nname = "a.csv"\ntraget = "y"', "Did you mean 'target'"),
        ('datasets = [{ name = "a.csv", decimal = ";" }]', "--decimal must be"),
        ('datasets = [{ name = "iris", target = "y" }]', "for your own files only"),
        ('format = "2"', "Upgrade"),
        ('format = "one"', "Write format = 1"),
        ("own_read = 1", "unknown key"),
    ],
)
def test_a_wrong_entry_is_named(content, said):
    Path("my.toml").write_text(content)
    with pytest.raises(InputError, match=said):
        load_config("my.toml")


def test_the_format_may_stand_in_quotes():
    Path("my.toml").write_text('format = "1"\nseed = 4')
    assert load_config("my.toml").seed == 4


def program(path, content):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(content)
    Path(path).chmod(0o755)
    return str(Path(path).absolute())


@pytest.fixture
def foreign_cbc(monkeypatch):
    """PuLP's own is for another processor, as on Apple silicon."""
    monkeypatch.setattr(pulp.PULP_CBC_CMD, "pulp_cbc_path", program("bin/foreign", "\x7fELF"))


def test_without_a_working_cbc_the_runs_go_on_with_highs(foreign_cbc, monkeypatch):
    def run_locally(tasks, jobs, starter):
        yield from (bare_record(task, "time-limit", 1.0) for task in tasks)

    monkeypatch.setattr("cgbench.experiment.batch.run_locally", run_locally)
    said = run(f"{CGH} --depth 3")
    assert (said.count("cannot start CBC"), said.count("Going on with HiGHS")) == (1, 1)
    assert [r.settings.solver for r in store.load_all(Path("results/runs"), print)] == ["highs"] * 2
    assert "1 already stored" in run(f"{CGH} --dry-run")
    assert "CBC" not in run("--dataset iris --method cart --dry-run")


@pytest.mark.parametrize("choice", ["--solver cbc", "--config my.toml"])
def test_a_chosen_cbc_that_cannot_start_is_refused(foreign_cbc, choice):
    Path("my.toml").write_text('solver = "cbc"')
    with pytest.raises(CgbenchError, match=r"cannot start CBC.*--solver highs"):
        run(f"{CGH} {choice}")
    assert "warning: cannot start CBC" in run(f"{CGH} {choice} --dry-run")


@pytest.mark.parametrize(
    "script",
    [
        "echo 'CBC devel (git:0000000)'",
        "echo 'Version: Devel (unstable)'",
        f'"{REAL_CBC}" "$@"; rm -f end.bas',
    ],
)
def test_the_development_version_gets_one_refusal(monkeypatch, script):
    monkeypatch.setenv("CGBENCH_CBC", program("bin/new", f"#!/bin/sh\n{script}\n"))
    with pytest.raises(CgbenchError, match=r"development version.*--solver highs"):
        run(CGH)
    assert not Path("results").exists()


def test_a_cbc_is_looked_up_on_the_path(monkeypatch):
    path = program("bin/cbc", f'#!/bin/sh\nexec "{REAL_CBC}" "$@"\n')
    monkeypatch.setenv("PATH", f"{Path(path).parent}:{os.environ['PATH']}")
    assert cbc_binary() == REAL_CBC
    monkeypatch.setenv("CGBENCH_CBC", "cbc")
    assert (cbc_binary(), probe.cbc_fault()) == (path, None)


def test_a_cluster_without_workers_says_that_it_waits():
    distributed = pytest.importorskip("distributed")
    config, said = Config(methods=("cart",), depths=(1,), splits=(0,)), queue.Queue()
    tasks = plan_tasks(config, choose_learners(config), [dataset("iris")])
    terms = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with ThreadPoolExecutor(1) as thread, distributed.LocalCluster(n_workers=0, **terms) as empty:
        address = empty.scheduler_address
        thread.submit(list, cluster.run_on_cluster(tasks, address, said.put))
        message = said.get(timeout=60)
    assert message.startswith(f"waiting for workers: the cluster at {address} has none")
