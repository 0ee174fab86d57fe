"""Throw-away packages of compiled code, written into the working folder and run in a process."""

import os
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

from helpers import ROOT

HEAD = """\
from typing import NamedTuple
import numpy as np
from cgbench.native import atomics
from cgbench.native.kernels import inner_step, kernel, step
from cgbench.native.lanes import LANES, largest, load, repeat, store
from cgbench.native.routines import inlined, routine
from cgbench.native.structs import Int16s, Int64s, Struct, tail, view
"""


def write_package(name, **modules):
    Path(name).mkdir()
    Path(name, "__init__.py").touch()
    for module, source in modules.items():
        Path(name, f"{module}.py").write_text(HEAD + dedent(source))


def edit(path, old, new):
    source = Path(path).read_text()
    assert old in source
    Path(path).write_text(source.replace(old, new))


def start(script, **environment):
    """Without bytecode files, which Python takes for fresh after an edit within the second."""
    inherited = {name: value for name, value in os.environ.items() if "NUMBA_" not in name}
    path = os.pathsep.join([str(ROOT), *sys.path])
    ours = {"PYTHONPATH": path, "PYTHONDONTWRITEBYTECODE": "1"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", dedent(script)]
    return subprocess.Popen(command, env=inherited | ours | environment, **pipes)


def run(script, **environment):
    """The words that it prints."""
    process = start(script, **environment)
    printed, errors = process.communicate(timeout=300)
    assert process.returncode == 0, errors
    return printed.split()


def cached_files(folder):
    return sorted(path.name for path in Path(folder).rglob("*.nbc"))
