"""Every fault happens to real processes."""

import json
import os
import resource
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from helpers import COMMAND, cgbench, closed_port_url, stored_runs, wait_for

from cgbench.search.milp.cbc import cbc_binary

pytestmark = pytest.mark.usefixtures("own_learners")

# Two runs at depth 2 finish, and two at depth 1 then wait for the gate.
GATED = "run --dataset wine --method mine:Gated --depth 1 --depth 2 --split 0 --split 1 --jobs 2"
CGH = "run --dataset wine --depth 2 --split 0 --method cgh"


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (folder := tmp_path / "tëmp files").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


@pytest.fixture
def start():
    started = []

    def start(line, command=COMMAND):
        arguments = [*command, *line.split()]
        started.append(psutil.Popen(arguments, stderr=subprocess.PIPE, text=True, process_group=0))
        return started[-1]

    yield start
    for process in started:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        process.stderr.close()


def fake_cbc(monkeypatch, script):
    """It passes the probe, whose model has two rows, and runs `script` on any larger one."""
    real = f'[ "$1" = -quit ] || ! grep -q R0000002 model.mps && exec "{cbc_binary()}" "$@"'
    Path("cbc").write_text(f"#!/bin/sh\n{real}\n{script}\n")
    Path("cbc").chmod(0o755)
    monkeypatch.setenv("CGBENCH_CBC", "cbc")


def waiting_pids(count):
    wait_for(lambda: len(list(Path().glob("*.pid"))) >= count)
    return [int(path.stem) for path in Path().glob("*.pid")]


def wait_until_gone(processes):
    def is_gone(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    assert processes
    wait_for(lambda: all(map(is_gone, processes)), seconds=20)


def statuses(results="results/runs"):
    return sorted(run["status"] for run in stored_runs(results))


STOPS = pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)]
)


@STOPS
def test_after_a_stop_the_same_command_does_only_the_rest(start, temporary, number, code):
    command = start(GATED)
    waiting_pids(2)
    wait_for(lambda: len(list(Path("results/runs").glob("*.json"))) == 2)
    family = command.children(recursive=True)
    os.killpg(command.pid, number)
    assert command.wait(20) == code
    wait_until_gone(family)
    assert "Traceback" not in command.stderr.read()
    assert not list(temporary.iterdir())
    assert statuses() == ["done"] * 2
    Path("open").touch()
    assert "2 to do, 2 already stored" in cgbench(GATED).stderr
    assert statuses() == ["done"] * 4


@STOPS
def test_a_stop_leaves_no_cbc_behind(start, temporary, monkeypatch, number, code):
    fake_cbc(monkeypatch, 'touch "$GATE/$$.pid"; exec sleep 1000')
    command = start(CGH)
    (cbc,) = waiting_pids(1)
    family = command.children(recursive=True)
    assert cbc in [process.pid for process in family]
    command.send_signal(number)
    assert command.wait(20) == code
    wait_until_gone(family)
    assert not list(temporary.iterdir())


def test_a_learner_that_holds_the_gil_dies_with_the_command(start):
    command = start("run --dataset wine --depth 2 --split 0 --method mine:Stuck")
    worker = psutil.Process(*waiting_pids(1))
    command.kill()
    wait_until_gone([worker])


def test_a_killed_worker_fails_one_run_which_is_tried_again(start, temporary):
    command = start(GATED)
    os.kill(waiting_pids(2)[0], signal.SIGKILL)
    Path("open").touch()
    assert command.wait(60) == 1
    assert "SIGKILL" in command.stderr.read()
    assert statuses() == ["done"] * 3 + ["failed"]
    assert not list(temporary.iterdir())
    assert "1 to do" in cgbench(GATED).stderr
    assert statuses() == ["done"] * 4


def test_the_runs_go_on_when_the_process_that_forks_the_workers_is_killed(start, temporary):
    command = start(GATED.replace("--jobs 2", "--jobs 1"))
    first = psutil.Process(*waiting_pids(1))
    first.parent().kill()
    Path("open").touch()
    assert command.wait(60) == 0
    wait_until_gone([first])
    assert statuses() == ["done"] * 4
    assert not list(temporary.iterdir())


def test_a_stop_while_the_workers_still_import_leaves_nothing_behind(start, temporary):
    command = start(GATED)
    wait_for(lambda: list(temporary.glob("cgbench-*")))
    family = command.children(recursive=True)
    command.send_signal(signal.SIGINT)
    assert command.wait(20) == 130
    wait_until_gone(family)
    assert not list(temporary.iterdir())


def test_a_crashed_cbc_fails_its_run_only(temporary, monkeypatch):
    with monkeypatch.context() as patch:
        fake_cbc(patch, "kill -SEGV $$")
        assert "CBC ended with signal 11" in cgbench(f"{CGH} --method cart", code=1).stderr
    assert "CBC ended with signal 11" in cgbench("report --table failures").stdout
    assert "1 to do" in cgbench(f"{CGH} --method cart").stderr
    assert statuses() == ["done", "optimal"]
    assert not list(temporary.iterdir())


def test_learners_that_overrun_or_crash_do_not_stop_the_others():
    names = ("Stuck", "Raises", "Crashes", "Babbles", "Plain")
    methods = " ".join(f"--method mine:{name}" for name in names)
    cgbench(f"run --dataset wine --depth 2 --split 0 --time-limit 2 {methods}", code=1, fresh=True)
    runs = {run["method"][5:]: run for run in stored_runs()}
    assert [runs[name]["status"] for name in names] == ["time-limit", *["failed"] * 3, "done"]
    assert runs["Raises"]["error"] == "RuntimeError: no luck"
    assert "Abort" in runs["Crashes"]["error"]
    assert "training labels" in runs["Babbles"]["error"]
    assert not psutil.pid_exists(*waiting_pids(1))
    assert "(limit)" in cgbench("report --table 8").stdout
    cgbench("report --format all --output report")


def test_a_full_disk_loses_nothing():
    def limit_file_size():  # Writes then fail midway, as on a full disk, and need no root.
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))

    line = "run --dataset wine --method cart --split 0 --depth 2"
    cgbench(line)
    done = cgbench(f"{line} --depth 3", code=1, preexec_fn=limit_file_size)
    assert "cannot store a run" in done.stderr
    assert len(list(Path("results/runs").iterdir())) == 1
    assert "1 to do, 1 already stored" in cgbench(f"{line} --depth 3").stderr


def test_two_commands_share_a_folder_with_spaces_and_accents(temporary):
    folder = "mes résultats"
    arguments = [*COMMAND, *CGH.split(), "--split", "1", "--method", "cart", "--results", folder]
    commands = [subprocess.Popen(arguments, stdout=subprocess.DEVNULL) for _ in range(2)]
    assert [command.wait(200) for command in commands] == [0, 0]
    assert statuses(folder) == ["done"] * 2 + ["optimal"] * 2
    assert len(list(Path(folder).iterdir())) == 4


def test_a_damaged_record_is_skipped_and_a_newer_one_refused():
    line = "run --dataset wine --depth 2 --method cart"
    cgbench(line)
    paths = sorted(Path("results/runs").iterdir())
    whole = json.loads(paths[0].read_text())
    damages = [
        "{",
        "[]",
        json.dumps(whole | {"scores": 5}),
        json.dumps(whole | {"tree": {"left": []}}),
    ]
    for path, damage in zip(paths, damages, strict=False):
        path.write_text(damage)
    said = cgbench("report").stderr
    assert [path.name in said for path in paths] == [True] * 4 + [False]
    assert "4 to do" in cgbench(line).stderr

    paths[0].write_text(newer := json.dumps(whole | {"format": 99}))
    for command in ("report", line, f"{line} --force"):
        assert f"{paths[0]} has format 99" in cgbench(command, code=2).stderr
    assert paths[0].read_text() == newer


def test_a_cluster_that_loses_a_worker_gives_the_local_results(start, tmp_path, temporary):
    dask = [sys.executable, "-m", "dask"]
    on_loopback = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    start(f"scheduler {on_loopback} --port 0 --scheduler-file s.json", dask)
    wait_for(lambda: Path("s.json").exists() and Path("s.json").read_text().endswith("}"))
    address = json.loads(Path("s.json").read_text())["address"]
    workers = [start(f"worker {address} {on_loopback} --nthreads 1 --no-nanny", dask) for _ in "12"]

    # The workers get the table from the client: it is gone from the disk while they work.
    rows = "".join(f"{n % 7},{n * n % 11},{'ab'[n % 3 > 0]}\n" for n in range(80))
    Path("t.csv").write_text("x,z,y\n" + rows)
    line = "run --dataset t.csv --depth 1 --depth 2 --method mine:Gated --method cgh"
    command = start(f"{line} --scheduler {address}")
    busy = psutil.Process(waiting_pids(2)[0])
    Path("t.csv").rename("away")
    (host,) = (worker for worker in workers if worker.pid == busy.parent().ppid())
    host.kill()
    wait_until_gone([busy])
    Path("open").touch()
    assert command.wait(200) == 0, command.stderr.read()
    assert not [c for w in workers if w.status() != psutil.STATUS_ZOMBIE for c in w.children()]

    Path("away").rename("t.csv")
    cgbench(f"{line} --results local")
    found, expected = (
        [run | {"seconds": 0} for run in stored_runs(f)] for f in ("results/runs", "local")
    )
    assert len(found) == 20
    assert found == expected


def test_an_absent_scheduler_is_named(monkeypatch):
    monkeypatch.setattr("cgbench.experiment.running.cluster.CONNECT_SECONDS", 1)
    address = closed_port_url().replace("http", "tcp")
    assert "no dask scheduler" in cgbench(f"{CGH} --scheduler {address}", code=1).stderr
