"""Get a data set from the first source that has it: bundled, cache, mirror, OpenML, UCI."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath

import numpy as np

from cgbench.data import cache
from cgbench.data.catalogue import WIDE, Entry, Layout
from cgbench.data.dataset import Dataset
from cgbench.data.download import Downloader, timeouts
from cgbench.data.encoding import checked_dataset, encode
from cgbench.data.limits import read_file
from cgbench.data.openml_source import Description, fetch_openml
from cgbench.errors import CgbenchError, InputError

BUNDLED, CACHE = "bundled", "cache"

Table = tuple[np.ndarray, np.ndarray]


class Unavailable(CgbenchError):
    """No source has the data set."""


@dataclass(frozen=True)
class Sources:
    """Where to look. `tell` gets the messages for the user."""

    mirror: Path | None = None
    downloader: Downloader = field(default_factory=Downloader)
    tell: Callable[[str], None] = lambda message: None

    def __post_init__(self) -> None:
        timeouts()  # A wrong CGBENCH_TIMEOUT is the user's error, not a source's.
        if self.mirror and not self.mirror.is_dir():
            raise InputError(f"the mirror {self.mirror} is not a folder.")

    def load(self, entry: Entry) -> tuple[Dataset, str]:
        """A catalogue's set, checked against its fingerprint, and where it came from."""
        if entry.size == WIDE:
            return _load_wide(entry), BUNDLED
        outcomes = [] if self.mirror_files(entry) else [f"mirror: {self._no_mirror_file()}"]
        for source, read in self._candidates(entry):
            try:
                table = read()
                dataset = checked_dataset(entry, *table)
            except (CgbenchError, OSError) as error:
                outcomes.append(f"{source}: {error}")
                continue
            if source not in (BUNDLED, CACHE):
                self._keep(partial(cache.write_table, entry.name, *table))
            return dataset, source
        raise Unavailable(_no_source(entry.name, outcomes, _what_to_put(entry)))

    def load_openml(self, data_id: int) -> tuple[Description, bytes]:
        """Any OpenML data set's description and file."""
        name, file = f"openml-{data_id}", f"{data_id}.arff"
        with suppress(InputError):
            facts, content = cache.read_download(name)
            return Description(**facts), content
        for path in self._in_mirror("openml", [file]):
            self.tell(f"{path}: a mirror does not know OpenML's target column; see --target.")
            return Description(str(path), None, None, []), read_file(path)
        try:
            description, content = fetch_openml(data_id, self.downloader)
        except CgbenchError as error:
            wanted = f"its ARFF file, named {file},"
            outcomes = [f"mirror: {self._no_mirror_file()}", f"OpenML: {error}"]
            raise Unavailable(_no_source(f"openml:{data_id}", outcomes, wanted)) from error
        self._keep(partial(cache.write_download, name, asdict(description), content))
        return description, content

    def at_hand(self, entry: Entry) -> str | None:
        """The first source that needs no network, without reading it."""
        if entry.bundled_file.exists():
            return BUNDLED
        if cache.cache_file(entry.name).exists():
            return CACHE
        return "mirror" if self.mirror_files(entry) else None

    def mirror_files(self, entry: Entry) -> list[tuple[Path, Layout]]:
        found = []
        if entry.uci and entry.uci_address:
            names = [entry.uci.file, PurePosixPath(entry.uci_address).name]
            found += [(path, entry.uci) for path in self._in_mirror("uci", names)]
        if entry.openml:
            found += [(p, entry.openml) for p in self._in_mirror("openml", [entry.openml.file])]
        return found

    def _candidates(self, entry: Entry) -> Iterator[tuple[str, Callable[[], Table]]]:
        if entry.bundled_file.exists():
            yield BUNDLED, partial(_encode_bundled, entry)
        if cache.cache_file(entry.name).exists():
            yield CACHE, partial(cache.read_table, entry.name)
        for path, layout in self.mirror_files(entry):
            yield f"mirror ({path})", partial(_encode_file, entry, layout, path)
        if (openml := entry.openml) and (data_id := entry.openml_id):
            yield "OpenML", lambda: encode(entry, openml, fetch_openml(data_id, self.downloader)[1])
        if uci := entry.uci:
            yield "UCI", lambda: encode(entry, uci, self.downloader.get(uci_url(entry), entry.name))

    def _in_mirror(self, subfolder: str, names: list[str]) -> list[Path]:
        folders = [self.mirror / subfolder, self.mirror] if self.mirror else []
        paths = dict.fromkeys(folder / name for name in names for folder in folders)
        return [path for path in paths if path.is_file()]

    def _no_mirror_file(self) -> str:
        return f"no such file in {self.mirror}" if self.mirror else "none is set"

    def _keep(self, write: Callable[[], None]) -> None:
        try:
            write()
        except OSError as error:
            self.tell(f"warning: not cached ({error}). Set CGBENCH_CACHE to a writable folder.")


def uci_url(entry: Entry) -> str:
    base = os.environ.get("CGBENCH_UCI_URL") or "https://archive.ics.uci.edu"
    return f"{base.rstrip('/').removesuffix('/static/public')}/static/public/{entry.uci_address}"


def _load_wide(entry: Entry) -> Dataset:
    """These sets have no source but the bundle."""
    try:
        return checked_dataset(entry, *_encode_bundled(entry))
    except (CgbenchError, OSError) as error:
        advice = f"Reinstall cgbench to restore {entry.bundled_file}."
        raise Unavailable(f"cannot get {entry.name}.\n  {BUNDLED}: {error}\n  {advice}") from error


def _encode_bundled(entry: Entry) -> Table:
    return _encode_file(entry, Layout(entry.bundled_file.name, skip_rows=1), entry.bundled_file)


def _encode_file(entry: Entry, layout: Layout, path: Path) -> Table:
    return encode(entry, layout, read_file(path))


def _what_to_put(entry: Entry) -> str:
    if entry.uci:
        return f"{entry.uci.file} (from {uci_url(entry)})"
    return f"the ARFF file of https://www.openml.org/d/{entry.openml_id} as {entry.openml_id}.arff"


def _no_source(name: str, outcomes: list[str], wanted: str) -> str:
    return "\n  ".join(
        [
            f"cannot get {name}.",
            *outcomes,
            f"Put {wanted} in a folder, and name that with --mirror or CGBENCH_MIRROR.",
        ]
    )
