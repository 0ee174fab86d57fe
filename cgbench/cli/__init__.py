"""The command line: parse, call, print. Commands import what they need when they run."""

import atexit
import gc
import os
import signal
import sys
from types import FrameType
from typing import NoReturn

import click

import cgbench
from cgbench.cli.check import check
from cgbench.cli.data import datasets, fetch
from cgbench.cli.evaluate import evaluate
from cgbench.cli.fit import fit
from cgbench.cli.predict import predict
from cgbench.cli.report import report
from cgbench.cli.run import run
from cgbench.cli.show import show
from cgbench.errors import CgbenchError

INTERRUPTED = 130
NEW_OBJECTS_PER_COLLECTION = 50_000


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(cgbench.__version__, prog_name="cgbench")
def cli() -> None:
    """Reproduce "Column generation based math-heuristic for classification trees".

    \b
    Start with:
      cgbench run --dataset magic4 --depth 3
      cgbench report

    \b
    Or learn a tree from your own table, and apply it:
      cgbench fit --dataset mine.csv --output model.json
      cgbench predict model.json new.csv
      cgbench evaluate model.json later.csv
    """


for command in (run, report, fit, predict, evaluate, check, show, datasets, fetch):
    cli.add_command(command)


def main() -> NoReturn:
    """Exit with 0 if done, 1 if something failed, 2 for wrong input, and 130 if interrupted."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
            signal.signal(number, _interrupt)
    # Python would search the libraries' objects for garbage often, and once more at the exit.
    gc.set_threshold(NEW_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        sys.exit(cli.main(prog_name="cgbench", standalone_mode=False))
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(error.exit_code)
    except click.ClickException as error:
        _fail(" ".join(error.format_message().split()), error.exit_code)
    except CgbenchError as error:
        _fail(str(error), error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        kept = " Finished runs are stored; the same command does the rest."
        click.echo("Interrupted." + kept * ("run" in sys.argv[1:2]), err=True)
        sys.exit(INTERRUPTED)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # It may be standard output that is full.
        _fail(f"{error.filename or 'input or output'}: {error.strerror or error}.", 1)


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise KeyboardInterrupt


def _fail(message: str, exit_code: int) -> NoReturn:
    click.echo(f"Error: {message}", err=True)
    sys.exit(exit_code)
