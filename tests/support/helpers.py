"""What several test modules need: data, the real command, and waiting."""

import csv
import functools
import io
import socket
import subprocess
import sys
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
from click.testing import CliRunner
from stray_output import stray_output

from cgbench.cli import cli, main
from cgbench.data.catalogue import catalogue, every_entry
from cgbench.data.sources import Sources
from cgbench.data.splits import make_split
from cgbench.search.problem import Problem

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
BUNDLED = [name for name, entry in catalogue().items() if entry.bundled_file.exists()]
COMMAND = [sys.executable, "-P", "-m", "cgbench"]
_reserved = []


def closed_port_url():
    """A loopback port that we hold and never listen on, so connecting is refused."""
    if len(_reserved) < 2:
        _reserved.append(socket.socket())
        _reserved[-1].bind(("127.0.0.1", 0))
    _reserved.reverse()
    return f"http://127.0.0.1:{_reserved[0].getsockname()[1]}"


@functools.cache
def dataset(name):
    entry = every_entry()[name]
    mirror = None if entry.bundled_file.exists() else SHARED / "data"
    return Sources(mirror).load(entry)[0]


def problem_of(name, depth, split=0, **terms):
    rows = make_split(dataset(name), split)
    weights = np.ones(len(rows.train_labels))
    n_classes = len(dataset(name).class_names)
    return Problem(rows.train_features, rows.train_labels, weights, n_classes, depth, **terms)


def cgbench(line, *more, code=0, fresh=False, **options):
    """Run the real command. `more` are arguments that may hold spaces.

    It gets a `fresh` process only where that matters, since importing takes longer than most tests.
    """
    arguments = [*line.split(), *map(str, more)]
    if fresh or options:
        terms = {"capture_output": True, "text": True, "timeout": 600}
        done = subprocess.run([*COMMAND, *arguments], **terms, **options)
    else:
        done = _main_here(arguments)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == code, done.stderr
    return done


def _main_here(arguments):
    with (
        CliRunner().isolation() as streams,
        patch("sys.argv", ["cgbench", *arguments]),
        patch("signal.signal"),
        patch("sys.path", [*sys.path]),  # It looks for a user's learner in the working folder,
    ):
        try:
            with stray_output():
                main()
        except SystemExit as ended:
            sys.stdout.flush()
            said = (stream.getvalue().decode() for stream in streams[:2])
            return subprocess.CompletedProcess(arguments, ended.code or 0, *said)
        finally:
            sys.modules.pop("mine", None)  # and each test has its own.


def in_process(line, *more):
    """Run a command that should succeed. A refusal is raised."""
    done = CliRunner().invoke(cli, [*line.split(), *map(str, more)], catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return done


def stored_runs(results="results/runs"):
    table = in_process("report --table runs --format csv --results", results).stdout
    return list(csv.DictReader(io.StringIO(table)))


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found
