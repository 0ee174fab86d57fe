"""Run a tree's exports where they are meant to run, with none of our code but the fit."""

import json
import operator
import re
import sqlite3
from contextlib import closing
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from cgbench.data.user.load import load_file
from cgbench.data.user.options import ReadOptions
from cgbench.experiment.planning.config import Config
from cgbench.experiment.running.execute import execute
from cgbench.model.checking import with_cleanings
from cgbench.model.fitting import model_of, whole_task
from cgbench.model.saved import load_model, save_model

SQL_TYPES = {float: "DOUBLE PRECISION", str: "TEXT", bool: "BOOLEAN", datetime: "TIMESTAMP"}
WORD = re.compile(r'"(?:[^"\\]|\\.)*"|[(){},]|[^\s(){},]+')
SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def fit_file(path, method="cart", depth=1, reading=None, **values):
    """What `cgbench fit --output m.json` does, without its worker process."""
    options = ReadOptions(**reading or {})
    data = load_file(Path(path), options, print)
    config = Config(methods=(method,), depths=(depth,), set=values)
    model = model_of(execute(whole_task(config, data, 1)), data)
    save_model(with_cleanings(model, data, Path(path), options, pytest.fail), Path("m.json"))
    return load_model(Path("m.json"))


def plain_rows(frame):
    """As dicts of plain values. An amount is without its unit, as the exports ask."""

    def plain(cell):
        if isinstance(cell, str) and cell.endswith(" kg"):
            return float(cell.removesuffix(" kg"))
        if isinstance(cell, pd.Timestamp):
            return cell.to_pydatetime()
        return None if pd.isna(cell) else cell if isinstance(cell, str) else float(cell)

    return [{name: plain(cell) for name, cell in row.items()} for row in frame.to_dict("records")]


def table_definition(rows):
    """`rows` are dicts of floats, texts, datetimes and None."""
    types = {name: type(value) for row in rows for name, value in row.items() if value is not None}
    quoted = {name: '"' + name.replace('"', '""') + '"' for name in rows[0]}
    columns = ", ".join(f"{quoted[name]} {SQL_TYPES[types[name]]}" for name in rows[0])
    return f"CREATE TABLE t (place INTEGER, {columns})"


def _selected(database, expression, rows, as_stored):
    with closing(database):
        database.execute(table_definition(rows))
        marks = ", ".join([f"({', '.join('?' * (len(rows[0]) + 1))})"] * len(rows))
        cells = [as_stored(cell) for at, row in enumerate(rows) for cell in (at, *row.values())]
        database.execute(f"INSERT INTO t VALUES {marks}", cells)
        found = database.execute(f"SELECT {expression} FROM t ORDER BY place").fetchall()
    return [value for (value,) in found]


def in_sqlite(expression, rows):
    def as_stored(cell):
        return str(cell).removesuffix(" 00:00:00") if isinstance(cell, datetime) else cell

    return _selected(sqlite3.connect(":memory:"), expression, rows, as_stored)


def in_duckdb(expression, rows):
    return _selected(duckdb.connect(config={"threads": 1}), expression, rows, lambda cell: cell)


def as_module(source):
    names = {}
    exec(compile(source.encode(), "tree.py", "exec"), names)
    return names


def by_rules(text, rows):
    """For each row, the class of the one rule that it meets."""
    lines = text.splitlines()
    stand_ins = {}
    for line in lines:
        if found := re.fullmatch(r'#   (".*?"|[^:]+): .*; if missing, it counts as (.+)', line):
            stand_ins[_text(found[1])] = _text(found[2])
    rules = [_parts(line) for line in lines if not line.startswith("#")]
    answers = []
    for row in rows:
        row = {name: stand_ins.get(name) if cell is None else cell for name, cell in row.items()}
        (label,) = [label for conditions, label in rules if meets(row, conditions)]
        answers.append(label)
    return answers


def meets(row, conditions):
    """`conditions` are what stands between `if` and `then`."""
    return all(_holds(row, words) for words in _split(WORD.findall(conditions), "and"))


def _parts(line):
    words = WORD.findall(re.sub("^always", "if always then", line))
    conditions, outcome = _split(words[1:], "then")
    return " ".join(conditions), _text(" ".join(outcome[: outcome.index("(")]))


def _holds(row, words):
    if words == ["always"]:
        return True
    words = words[1:-1] if words[0] == "(" else words
    if "is" in words:
        name, said = _split(words, "is")
        *or_missing, said = _split(said, "or")
        cell = row[_text(" ".join(name))]
        if said[-1] == "missing":
            return (cell is None) == (said == ["missing"])
        names = said[3:-1] if said[1:2] == ["of"] else said[said[0] == "not" :]
        is_named = cell in [_text(" ".join(name)) for name in _split(names, ",")]
        is_negated = said[0] == "not" or said[:2] == ["none", "of"]
        return bool(or_missing) if cell is None else is_named != is_negated
    words, *or_missing = _split(words, "or")
    signs = [SIGNS[word] for word in words if word in SIGNS]
    sides = [" ".join(part) for part in _split(words, *SIGNS)]
    sides[len(signs) - 1] = cell = row[_text(sides[len(signs) - 1])]
    if cell is None:
        return bool(or_missing)
    parse = datetime.fromisoformat if re.match(r"\d{4}-\d\d-", str(cell)) else Decimal
    values = [parse(str(side)) for side in sides]
    return all(map(operator.call, signs, values, values[1:]))


def _split(words, *marks):
    parts = [[]]
    for word in words:
        if word in marks:
            parts.append([])
        else:
            parts[-1].append(word)
    return parts


def _text(spelt):
    return json.loads(spelt) if spelt.startswith('"') else spelt
