"""Reading a user's file, side by side with `pandas.read_csv`. Also the job that is measured."""

import csv
import gzip
import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import Answer, Bench, measure, show

REPEATS = 3
READERS = ("cgbench", "pandas", "pandas, one thread")
# Rows, columns, the decimals of each value (None for all), and further arguments of `to_csv`.
TABLES: dict[str, tuple[int, int, int | None, dict[str, Any]]] = {
    "tall": (200_000, 30, None, {}),
    "tall, 4 decimals": (200_000, 30, 4, {}),
    "tall, whole numbers": (200_000, 30, 0, {}),
    "tall, decimal commas": (200_000, 30, 4, {"sep": ";", "decimal": ","}),
    "tall, spaces": (200_000, 30, 4, {"sep": " "}),
    "tall, quoted labels": (200_000, 30, 4, {"quoting": csv.QUOTE_NONNUMERIC}),
    "taller": (1_000_000, 30, 4, {}),
    "wide": (100, 1000, None, {}),
    "widest": (1000, 5000, 4, {}),
}


def reading(bench: Bench) -> None:
    rows = []
    with TemporaryDirectory(prefix="cgbench-") as folder:
        path = Path(folder, "table.csv")
        for name, (n_rows, n_columns, decimals, form) in TABLES.items():
            _write_table(path, n_rows, n_columns, decimals, form)
            runs = [[_run(reader, path, **form) for reader in READERS] for _ in range(REPEATS)]
            ours, theirs, serial = (
                min(side, key=lambda a: a["seconds"]) for side in zip(*runs, strict=True)
            )
            if not ours["cells"] == theirs["cells"] == n_rows * n_columns:
                raise SystemExit(f"the table {name!r} was misread: {ours}")
            is_met = ours["seconds"] <= 3 * theirs["seconds"] + 0.5
            is_met &= ours["peak"] <= 2 * theirs["peak"]
            figures = [side["seconds"] for side in (ours, theirs, serial)]
            figures += [ours["peak"], theirs["peak"]]
            rows.append([name, f"{n_rows:,} x {n_columns:,}", *figures, _verdict(is_met)])
    headers = ["table", "size", "seconds", *READERS[1:], "peak MB", "pandas", "target"]
    title = f"Reading CSV, best of {REPEATS}. Target: 3 x pandas + 0.5 s, and 2 x its memory"
    show(title, headers, rows)


def refusals(bench: Bench) -> None:
    ones, long_ones = b"1," * 99 + b"1\n", b"1.234567," * 99 + b"1\n"
    arff = b"@relation r\n" + b"".join(b"@attribute x%d real\n" % n for n in range(100))
    pairs = b"1 1:1 99:1\n"
    cases: dict[str, tuple[Callable[..., Any], bytes, bytes, int]] = {
        "cells": (open, b"", ones, 1_001_000),
        "cells, in 900 MB": (open, b"", long_ones, 1_001_000),
        "cells, gzip": (_quick_gzip, b"", ones, 1_001_000),
        "cells, ARFF": (open, arff + b"@data\n", ones, 1_001_000),
        "cells, LIBSVM": (open, b"", pairs, 1_001_000),
        "columns": (open, b"", b"1," * 5100 + b"1\n", 10_000),
        "unpacked size, gzip": (_quick_gzip, b"", b"1," + b"a" * 1100 + b"\n", 1_000_000),
    }
    rows = []
    with TemporaryDirectory(prefix="cgbench-") as folder:
        path = Path(folder, "table")
        for name, (create, header, row, n_rows) in cases.items():
            with create(path, "wb") as file:
                file.write(header)
                file.writelines([row * 1000] * (n_rows // 1000))
            answer = _run("cgbench", path)
            is_met = "limit" in answer.get("refusal", "") and answer["seconds"] <= 5
            rows.append([name, answer["seconds"], answer["peak"], _verdict(is_met)])
    title = "Refusing a file just past a limit. Target: 5 s"
    show(title, ["limit", "seconds", "peak MB", "target"], rows)


def predicting(bench: Bench) -> None:
    rows = []
    with TemporaryDirectory(prefix="cgbench-") as folder:
        table, model, output = (Path(folder, name) for name in ("table.csv", "model", "out.csv"))
        _write_table(table, 2000, 30, 4, {})
        fit = ["fit", "--dataset", table, "--method", "cart", "--depth", "6", "--no-estimate"]
        _command_seconds(*fit, "--output", model)
        _write_table(table, 1_000_000, 30, 4, {})
        for options in ([], ["--proba"]):
            ours = _command_seconds("predict", model, table, "--output", output, *options)
            read = _run("cgbench", table)["seconds"]
            rows.append([" ".join(["predict", *options]), ours, read, ours / read])
    title = "1,000,000 x 30: the whole command, against the reading alone without its imports"
    show(title, ["command", "seconds", "reading", "ratio"], rows)


SECTIONS = {"reading": reading, "refusals": refusals, "predicting": predicting}


def _command_seconds(*arguments: Any) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "cgbench", *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def _write_table(
    path: Path, n_rows: int, n_columns: int, decimals: int | None, form: dict[str, Any]
) -> None:
    """pandas writes slowly, so a block of rows is repeated."""
    random, block = np.random.default_rng(0), min(n_rows, 200_000 // n_columns // 20 * 20)
    values = random.normal(0, 30, (block, n_columns))
    if decimals is not None:
        values = values.round(decimals) if decimals else values.astype(int)
    frame = pd.DataFrame(values).add_prefix("x").assign(label=random.choice(["no", "yes"], block))
    header, *lines = frame.to_csv(index=False, **form).splitlines(keepends=True)
    with path.open("w") as file:
        file.write(header)
        file.writelines(lines[row % block] for row in range(n_rows))


def _quick_gzip(path: Path, mode: str) -> Any:
    return gzip.open(path, mode, compresslevel=1)


def _verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"


def _run(reader: str, path: Path, **form: Any) -> Answer:
    request = {"reader": reader, "path": str(path), "form": form}
    return measure(request, ("-m", "benchmarks.reading"))


def _job(reader: str, path: str, form: dict[str, Any]) -> Answer:
    """The time leaves out imports. The memory is the whole process's."""
    answer: Answer = {}
    if reader == "pandas, one thread":  # By default it reads a large file on several cores.
        pd.set_option("mode.max_threads", 1)
    if reader.startswith("pandas"):
        start = time.perf_counter()
        frame = pd.read_csv(path, **form)
        answer["cells"] = frame.size - len(frame)
    else:
        from cgbench.data.user.load import load_file
        from cgbench.data.user.options import ReadOptions
        from cgbench.errors import InputError

        start = time.perf_counter()
        try:
            answer["cells"] = load_file(Path(path), ReadOptions(), print).features.size
        except InputError as error:
            answer["refusal"] = str(error)
    return answer | {"seconds": time.perf_counter() - start, "peak": _peak_megabytes()}


def _peak_megabytes() -> int:
    if sys.platform == "darwin":
        return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
    # On Linux, `ru_maxrss` starts from the parent's.
    kibibytes = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    return round(int(kibibytes) * 1024 / 1e6)


if __name__ == "__main__":
    print(json.dumps(_job(**json.loads(sys.argv[1]))))
