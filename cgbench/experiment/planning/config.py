"""An experiment's options: the defaults, then a TOML file, then the command line's flags."""

import ast
import json
import math
import tomllib
from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

from cgbench.data.protocols import N_SPLITS, PAPER, PROTOCOLS, brings_own_splits
from cgbench.data.user.options import READING_KEYS, ReadOptions
from cgbench.errors import InputError, unknown
from cgbench.experiment.methods import METHODS, is_foreign
from cgbench.files import shipped, typed_path
from cgbench.learners import parameters
from cgbench.typed_json import build

FORMAT = 1
RUN_KEYS = {"depths": "depths", "without": "methods"}  # of one data set, and their types' keys
_WORDS = {"true": True, "false": False, "none": None, "null": None}

Entries = tuple[tuple[str, dict[str, Any]], ...]  # data sets' names, each with keys of its own


@dataclass(frozen=True)
class Config:
    """These fields up to `protocol`, and those of `read`, are the keys of a configuration file.

    No `splits` means all that a data set has. `seed` may be one number or several.
    `own_read` pairs each of a file's `datasets` with the reading options that it alone has, and
    `own_runs` with any `depths` of its own and the methods that it goes `without`.
    """

    datasets: tuple[str, ...] = ()
    depths: tuple[int | str, ...] = (2, 3, 4)
    methods: tuple[str, ...] = ("cart", "cart-star", "cgh")
    splits: tuple[int, ...] = ()
    time_limit: float = 600.0
    seed: int | tuple[int, ...] = 0
    solver: str = "cbc"
    set: dict[str, Any] = field(default_factory=dict)
    tune: dict[str, Any] = field(default_factory=dict)
    read: ReadOptions = field(default_factory=ReadOptions)
    protocol: str = PAPER
    own_read: Entries = ()
    own_runs: Entries = ()
    solver_is_chosen: bool = False

    def __post_init__(self) -> None:
        try:
            for depth in self.every_depth:
                if depth != parameters.ANY:
                    parameters.check_depth("depth", depth)
            last = math.inf if any(map(brings_own_splits, self.datasets)) else N_SPLITS - 1
            for split in self.splits:
                parameters.check_number("split", split, 0, last, whole=True)
            parameters.check_time_limit("the time limit", self.time_limit)
            for seed in self.seeds:
                parameters.check_number("the seed", seed, 0, parameters.MAX_SEED, whole=True)
        except ValueError as error:
            raise InputError(f"{error}.") from error
        if self.solver not in parameters.SOLVERS:
            raise unknown("solver", self.solver, parameters.SOLVERS)
        if self.protocol not in PROTOCOLS:
            raise unknown("protocol", self.protocol, PROTOCOLS)

    @property
    def seeds(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys(self.seed)) if isinstance(self.seed, tuple) else (self.seed,)

    @property
    def every_depth(self) -> list[int | str]:
        return [
            *self.depths,
            *(depth for _, own in self.own_runs for depth in own.get("depths", ())),
        ]

    def overridden(self, flags: Mapping[str, Any]) -> "Config":
        """With the given flags in place of this one's values; `set` and `tune` are merged."""
        given = {key: value for key, value in flags.items() if value not in (None, ())}
        read = {key: given.pop(key) for key in READING_KEYS if key in given}
        assigned = {*given.get("set", ()), *given.get("tune", ())}
        # The settings of a foreign class go with it, since it may not even be installed.
        left_out = set(filter(is_foreign, self.methods)) - set(given.get("methods", self.methods))
        for kind in ("set", "tune"):
            given[kind] = {
                key: value
                for key, value in getattr(self, kind).items()
                if not {key, key.rpartition(".")[2]} & assigned
                and key.rpartition(".")[0] not in left_out
            } | given.get(kind, {})
        given["own_runs"] = _without(self.own_runs, given)
        given["solver_is_chosen"] = self.solver_is_chosen or "solver" in given
        given["own_read"] = _without(self.own_read, read)
        return replace(self, **given, read=replace(self.read, **read))

    def readings(self, choice: Path | int) -> list[ReadOptions]:
        """How to read a file or an OpenML set: once for each way in which it is listed."""
        found = [replace(self.read, **own) for name, own in self.own_read if _is(name, choice)]
        return list(dict.fromkeys(found)) or [self.read]


def _without(entries: Entries, keys: Container[str]) -> Entries:
    return tuple((name, {k: v for k, v in own.items() if k not in keys}) for name, own in entries)


def load_config(name: str) -> Config:
    """Read a TOML file, or one of the configurations that come with cgbench."""
    known = {path.stem: path for path in sorted(shipped("configs").glob("*.toml"))}
    shipped_name = name.removeprefix("configs/").removesuffix(".toml")
    path = Path(name) if Path(name).is_file() else known.get(shipped_name)
    if path is None:
        advice = f"Give a TOML file, or one of {', '.join(known)}."
        raise unknown("configuration", name, known, advice)
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not valid TOML in UTF-8: {error}") from error
    try:
        _check_format(table.pop("format", FORMAT))
        return with_keys(Config(), table, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def with_keys(config: Config, table: Mapping[str, Any], folder: Path) -> Config:
    """With these keys in place of its own. A data file is looked for in `folder` first."""
    entries = table.get("datasets", [])
    entries = entries if isinstance(entries, list) else [entries]
    named = tuple(_dataset_entry(folder, entry) for entry in entries)
    values = {key: _typed(key, value) for key, value in table.items() if key != "datasets"}
    values["datasets"] = tuple(name for name, _ in named)
    values |= {kind: _flattened(values.get(kind, {})) for kind in ("set", "tune")}
    config = config.overridden(values)
    own_read = _without(named, RUN_KEYS) or config.own_read
    own_runs = tuple(entry for entry in _without(named, READING_KEYS) if entry[1])
    return replace(config, own_read=own_read, own_runs=own_runs or config.own_runs)


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` pairs. A value is read as JSON or a Python literal where it is one."""
    parsed = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"--set takes KEY=VALUE, not {assignment!r}.")
        parsed[key] = _literal(text)
    return parsed


def parse_grids(grids: Iterable[str]) -> dict[str, list[Any]]:
    """`KEY=V1,V2,...`. A value may itself be a list or a dict. A repeated key gains values."""
    parsed: dict[str, list[Any]] = {}
    for grid in grids:
        key, _, text = (part.strip() for part in grid.partition("="))
        values = _literal(f"[{text}]")
        words = [word.strip() for word in text.split(",")]
        if not (key and all(words)):
            raise InputError(f"--tune takes KEY=V1,V2,..., not {grid!r}.")
        parsed.setdefault(key, []).extend(
            values if isinstance(values, list) else map(_literal, words)
        )
    return parsed


def _literal(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    for parse in (json.loads, ast.literal_eval):
        with suppress(ValueError, SyntaxError, TypeError):
            return parse(text)
    return text


def _flattened(assignments: Mapping[str, Any]) -> dict[str, Any]:
    """`key` under `[set.cgh]` is `cgh.key`, as on the command line."""
    flat = {}
    for key, value in assignments.items():
        if isinstance(value, Mapping) and (key in METHODS or is_foreign(key)):
            flat.update({f"{key}.{name}": inner for name, inner in value.items()})
        else:
            flat[key] = value
    return flat


def _check_format(version: Any) -> None:
    number = int(version) if isinstance(version, str) and version.isdecimal() else version
    if isinstance(number, int) and number > FORMAT:
        raise InputError(f"it has format {number}, not {FORMAT}. Upgrade cgbench.")
    if number != FORMAT:
        raise InputError(f"the format cannot be {version!r}. Write format = {FORMAT}.")


def _dataset_entry(folder: Path, entry: Any) -> tuple[str, dict[str, Any]]:
    """A name, or a table of a `name`, reading options and `RUN_KEYS`."""
    own = dict(entry) if isinstance(entry, dict) else {"name": entry}
    if "name" not in own:
        raise InputError(f'an item of datasets has no name, as in name = "mine.csv": {entry!r}.')
    name = _typed("datasets", [own.pop("name")])[0]
    name = str(folder / name) if (folder / name).is_file() else name
    runs = {key: _typed(like, own.pop(key)) for key, like in RUN_KEYS.items() if key in own}
    for method in runs.get("without", ()):
        if not (method in METHODS or is_foreign(method)):
            raise unknown("method", method, METHODS)
    for key in own:
        if key not in READING_KEYS:
            raise unknown(f"reading option of {name}:", key, READING_KEYS)
    is_table = Path(name).suffix or Path(name).exists() or ":" in name
    if own and (brings_own_splits(name) or not is_table):
        raise InputError(f"{name} is no file, and reading options are for your own files only.")
    own = {key: _typed(key, value) for key, value in own.items()}
    ReadOptions(**own)  # which checks the values
    return name, own | runs


def _is(name: str, choice: Path | int) -> bool:
    if isinstance(choice, int):
        return name.casefold() == f"openml:{choice}"
    return typed_path(name).resolve() == choice.resolve()


def _typed(key: str, value: Any) -> Any:
    """The value as the field's annotation wants it. One item may stand for a list."""
    kinds = {**get_type_hints(Config), **get_type_hints(ReadOptions)}
    del kinds["read"], kinds["own_read"], kinds["solver_is_chosen"], kinds["recipe"]
    del kinds["own_runs"]
    kinds["seed"] = tuple[int, ...] if isinstance(value, list) else int
    if key not in kinds:
        raise unknown("key", key, kinds)
    try:
        if get_origin(kinds[key]) is not tuple:
            return build(kinds[key], value, key)
        items = value if isinstance(value, list) else [value]
        if not items and key in ("depths", "methods", "splits", "seed"):
            raise ValueError(f"{key} is empty")
        kind, name = get_args(kinds[key])[0], f"an item of {key}"
        return tuple(
            i if (key, i) == ("depths", parameters.ANY) else build(kind, i, name) for i in items
        )
    except ValueError as error:
        raise InputError(f"{error}: {value!r}.") from error
