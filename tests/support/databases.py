"""A user's table in each place where an export may run, loaded in that place's own way."""

import csv
import os
import shutil
import signal
import sqlite3
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import duckdb
import psycopg
import pytest
from helpers import wait_for

SESSION_ZONE = "Pacific/Auckland"  # In UTC, an export that ignores zones would seem right.
POSTGRES_TYPES = {
    "TIMESTAMP_NS": "TIMESTAMP",
    "TIMESTAMPTZ_NS": "TIMESTAMPTZ",
    "DOUBLE": "DOUBLE PRECISION",
    "FLOAT": "REAL",
    "UINTEGER": "BIGINT",
}


def quoted(name):
    return '"' + name.replace('"', '""') + '"'


def answers(database, expression):
    """For the rows of the table `t`, in the order of its column `place`."""
    query = f"SELECT {expression} FROM t ORDER BY CAST(place AS INTEGER)"
    return [answer for (answer,) in database.execute(query).fetchall()]


@contextmanager
def sqlite_of_frame(frame):
    with closing(sqlite3.connect(":memory:")) as database:
        frame.to_sql("t", database, index=False)
        yield database


@contextmanager
def sqlite_of_file(path):
    """As the shell's `.import --csv` does it: every cell is text, and none is NULL."""
    with closing(sqlite3.connect(":memory:")) as database, Path(path).open(newline="") as file:
        header, *rows = csv.reader(file)
        database.execute(f"CREATE TABLE t ({', '.join(f'{quoted(n)} TEXT' for n in header)})")
        database.executemany(f"INSERT INTO t VALUES ({', '.join('?' * len(header))})", rows)
        yield database


@contextmanager
def duckdb_of(source):
    """Of a file's name, or of a frame."""
    with closing(duckdb.connect(config={"threads": 1})) as database:
        database.execute(f"SET TimeZone = '{SESSION_ZONE}'")
        if not isinstance(source, str):
            database.register("frame", source)
        name = f"'{source}'" if isinstance(source, str) else "frame"
        database.execute(f"CREATE TABLE t AS FROM {name}")
        yield database


def column_types(duck):
    """As someone would declare them in PostgreSQL."""
    described = duck.execute("DESCRIBE t").fetchall()
    return {name: POSTGRES_TYPES.get(kind, kind) for name, kind, *_ in described}


def copy_to_postgres(database, path, types):
    columns = ", ".join(f"{quoted(name)} {kind}" for name, kind in types.items())
    database.execute(f"DROP TABLE IF EXISTS t; CREATE TABLE t ({columns})")
    with database.cursor().copy("COPY t FROM STDIN (FORMAT csv, HEADER)") as copy:
        copy.write(Path(path).read_bytes())
    return database


@contextmanager
def postgres_server():
    """A connection to a new server, which listens only on a socket in its temporary folder."""
    debians = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not (initdb := shutil.which("initdb") or (debians and debians[-1])):
        pytest.skip("needs PostgreSQL's server, whose initdb is not on the PATH")
    # pytest's own folders are too deep for a socket, and closed to other users.
    with tempfile.TemporaryDirectory(prefix="cgbench-pg-") as folder:
        terms = {"cwd": folder, "stdout": subprocess.DEVNULL}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            shutil.chown(folder, "nobody")
            terms["user"] = "nobody"
        setup = [
            "-D",
            "data",
            "-U",
            "tests",
            "-A",
            "trust",
            "-E",
            "UTF8",
            "--no-locale",
            "--no-sync",
        ]
        subprocess.run([initdb, *setup], check=True, **terms)
        postgres = Path(initdb).resolve().with_name("postgres")
        command = [postgres, "-D", "data", "-k", folder, "-h", "", "-p", "5432", "-F"]
        with subprocess.Popen([*command, "-c", f"TimeZone={SESSION_ZONE}"], **terms) as server:
            try:
                with wait_for(lambda: _connection(folder, server)) as connection:
                    yield connection
            finally:
                server.send_signal(signal.SIGINT)


def _connection(folder, server):
    assert server.poll() is None, "PostgreSQL has ended"
    try:
        return psycopg.connect(
            host=folder, port=5432, user="tests", dbname="postgres", autocommit=True
        )
    except psycopg.OperationalError:
        return None
