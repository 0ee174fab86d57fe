"""One starter for the commands that run in the tests' own process, so that it imports only once."""

import os

from stray_output import logging_children

from cgbench.experiment.methods import METHODS
from cgbench.experiment.running.starter import Starter

OWN = [name for name, method in METHODS.items() if not method.extra]


def _what_workers_heed():
    return [os.environ.get(name) for name in ("CGBENCH_CBC", "PATH", "PYTHONPATH", "TMPDIR")]


class _Lasting(Starter):
    def _launch(self, methods):
        with logging_children():
            super()._launch(methods)

    def close(self):
        pass


class SharedStarter:
    """Takes the place of the class `Starter`. A command that needs a new one still gets it."""

    def __init__(self):
        self._starter, self._usual = None, _what_workers_heed()

    def __call__(self, methods=()):
        methods = list(methods)
        if not set(methods) <= set(OWN) or _what_workers_heed() != self._usual:
            return Starter(methods)
        self._starter = self._starter or _Lasting(OWN)
        return self._starter

    def close(self):
        if self._starter:
            Starter.close(self._starter)
