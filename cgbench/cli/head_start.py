"""Let the workers' imports overlap with the command's own."""

from collections.abc import Iterable
from contextlib import closing

import click

from cgbench.experiment.running.starter import Starter


def early_starter(methods: Iterable[str]) -> Starter:
    """Call this before any heavy import. The starter is closed when the command ends."""
    return click.get_current_context().with_resource(closing(Starter(methods)))
