"""`evaluate` beside `predict` on a million rows, as whole commands with their start."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.measure import Answer, Bench, measure, show

REPEATS, BLOCK, N_BLOCKS = 3, 10_000, 100
# Columns of numbers, classes and the tree's depth. Few columns leave the imports the most weight.
SHAPES = ((4, 2, 3), (30, 2, 6), (16, 26, 8))
JOB = """
import atexit, json, sys, time
from cgbench.cli import main
sys.argv[1:] = json.loads(sys.argv[1])["arguments"]
atexit.register(lambda: print(json.dumps({"seconds": time.process_time()})))
sys.stderr = sys.stdout
main()
"""


def evaluating(bench: Bench) -> None:
    rows = []
    with TemporaryDirectory(prefix="cgbench-") as folder:
        table, model, output = (Path(folder, name) for name in ("table.csv", "model", "output"))
        commands = ["predict", *(f"evaluate --format {form}" for form in ("text", "json", "html"))]
        for n_columns, n_classes, depth in SHAPES:
            header, _, lines = _block(n_columns, n_classes).partition("\n")
            table.write_text(f"{header}\n{lines}")
            fit = f"fit --method cart --depth {depth} --no-estimate"
            _run(fit, "--dataset", table, "--output", model)
            table.write_text(f"{header}\n{lines * N_BLOCKS}")
            runs = [
                [_run(command, model, table, "--output", output) for command in commands]
                for _ in range(REPEATS)
            ]
            seconds = np.min([[one["seconds"] for one in run] for run in runs], axis=0)
            peaks = np.max([[one["megabytes"] for one in run] for run in runs], axis=0)
            shape = f"{n_columns + 1} columns, {n_classes} classes, depth {depth}"
            figures = zip(seconds, seconds / seconds[0], peaks, peaks / peaks[0], strict=True)
            rows += [[shape, command, *own] for command, own in zip(commands, figures, strict=True)]
    title = f"A million rows, best of {REPEATS}. Target: twice the time and memory of predict"
    show(title, ["table", "command", "CPU seconds", "ratio", "peak MB", "ratio"], rows)


def _block(n_columns: int, n_classes: int) -> str:
    random = np.random.default_rng(0)
    values = random.normal(0, 30, (BLOCK, n_columns)).round(2)
    labels = pd.qcut(values[:, :3].sum(axis=1) + random.normal(0, 20, BLOCK), n_classes, False)
    frame = pd.DataFrame(values).add_prefix("x").assign(town=random.choice([*"abcde"], BLOCK))
    return str(frame.assign(label=[f"class{label}" for label in labels]).to_csv(index=False))


def _run(line: str, *more: Path | str) -> Answer:
    return measure({"arguments": [*line.split(), *map(str, more)]}, ("-c", JOB))
