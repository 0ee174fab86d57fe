"""An experiment's options: the defaults, then a TOML file, then the command line's flags."""

import ast
import json
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

from cgbench.data.protocols import N_SPLITS, PAPER, PROTOCOLS
from cgbench.data.user.options import ReadOptions
from cgbench.errors import InputError, unknown
from cgbench.experiment.methods import METHODS, is_foreign
from cgbench.experiment.typed_json import build
from cgbench.files import shipped
from cgbench.learners.parameters import (
    MAX_SEED,
    SOLVERS,
    check_depth,
    check_number,
    check_time_limit,
)

FORMAT = 1
_WORDS = {"true": True, "false": False, "none": None, "null": None}


@dataclass(frozen=True)
class Config:
    """These fields, and those of `read`, are the keys of a configuration file."""

    datasets: tuple[str, ...] = ()
    depths: tuple[int, ...] = (2, 3, 4)
    methods: tuple[str, ...] = ("cart", "cart-star", "cgh")
    splits: tuple[int, ...] = tuple(range(N_SPLITS))
    time_limit: float = 600.0
    seed: int = 0
    solver: str = "cbc"
    set: dict[str, Any] = field(default_factory=dict)
    read: ReadOptions = field(default_factory=ReadOptions)
    protocol: str = PAPER

    def __post_init__(self) -> None:
        try:
            for depth in self.depths:
                check_depth("depth", depth)
            for split in self.splits:
                check_number("split", split, 0, N_SPLITS - 1, whole=True)
            check_time_limit("the time limit", self.time_limit)
            check_number("the seed", self.seed, 0, MAX_SEED, whole=True)
        except ValueError as error:
            raise InputError(f"{error}.") from error
        if self.solver not in SOLVERS:
            raise unknown("solver", self.solver, SOLVERS)
        if self.protocol not in PROTOCOLS:
            raise unknown("protocol", self.protocol, PROTOCOLS)

    def overridden(self, flags: Mapping[str, Any]) -> "Config":
        """With the flags that were given in place of this one's values; `set` is merged."""
        given = {key: value for key, value in flags.items() if value not in (None, ())}
        read = {key: given.pop(key) for key in vars(self.read) if key in given}
        assigned = given.get("set", {})
        kept = {k: v for k, v in self.set.items() if k.rpartition(".")[2] not in assigned}
        given["set"] = kept | assigned
        return replace(self, **given, read=replace(self.read, **read))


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
    if (version := table.pop("format", FORMAT)) != FORMAT:
        raise InputError(f"{path} has format {version!r}, not {FORMAT}. Upgrade cgbench.")
    try:
        values = {key: _typed(key, value) for key, value in table.items()}
        if "datasets" in values:
            values["datasets"] = tuple(_beside(path, name) for name in values["datasets"])
        return Config().overridden(values | {"set": _flattened(values.get("set", {}))})
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` pairs. A value is read as JSON or a Python literal where it is one."""
    parsed = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"--set takes KEY=VALUE, not {assignment!r}.")
        parsed[key] = _literal(text)
    return parsed


def _literal(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    for parse in (json.loads, ast.literal_eval):
        try:
            return parse(text)
        except (ValueError, SyntaxError, TypeError):
            continue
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


def _beside(config_file: Path, dataset: str) -> str:
    """A data file is looked for beside the configuration first."""
    beside = config_file.parent / dataset
    return str(beside) if beside.is_file() else dataset


def _typed(key: str, value: Any) -> Any:
    """The value as the field's annotation wants it. One item may stand for a list."""
    kinds = {**get_type_hints(Config), **get_type_hints(ReadOptions)}
    del kinds["read"]
    if key not in kinds:
        raise unknown("key", key, kinds)
    try:
        if get_origin(kinds[key]) is not tuple:
            return build(kinds[key], value, key)
        items = value if isinstance(value, list) else [value]
        if not items and key in ("depths", "methods", "splits"):
            raise ValueError(f"{key} is empty")
        return tuple(build(get_args(kinds[key])[0], item, f"an item of {key}") for item in items)
    except ValueError as error:
        raise InputError(f"{error}: {value!r}.") from error
