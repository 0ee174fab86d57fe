"""Get a data set from the first source that has it: bundled, cache, mirror, or its upstream."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath

from cgbench.data import cache
from cgbench.data.catalogue import MIXED, WIDE, Entry, Layout
from cgbench.data.dataset import Dataset
from cgbench.data.download import Downloader, timeouts
from cgbench.data.encoding import checked_dataset, encode, encode_by_names
from cgbench.data.limits import read_file
from cgbench.data.openml_folds import parse_folds
from cgbench.data.openml_queries import SUITE, TASK
from cgbench.data.openml_source import SERVICE, Description, Facts, ask_openml, fetch_openml
from cgbench.errors import CgbenchError, InputError

BUNDLED, CACHE = "bundled", "cache"

RDATASETS_COMMIT = "1dcc2bf5f955cc1224a3e1307256e1fe86b68dae"
RDATASETS = f"https://raw.githubusercontent.com/vincentarelbundock/Rdatasets/{RDATASETS_COMMIT}"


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
                return read(), source
            except (CgbenchError, OSError) as error:
                outcomes.append(f"{source}: {error}")
        raise Unavailable(_no_source(entry.name, outcomes, _what_to_put(entry)))

    def load_openml(self, data_id: int, known: Facts | None = None) -> tuple[Description, bytes]:
        """Any OpenML data set's description and file. What is `known` of it need not be asked."""
        name, file = f"openml-{data_id}", f"{data_id}.arff"
        with suppress(InputError):
            facts, content = cache.read_download(name)
            return Description(**facts), content
        mirrored = self._no_mirror_file()
        for path in self._in_mirror("openml", [file]):
            if not known:
                self.tell(f"{path}: a mirror does not know OpenML's target column; see --target.")
                return Description(str(path), None, None, []), read_file(path)
            # A task's folds number the rows, so no other copy of the table will do.
            description = Description(**known["description"])
            if description.md5 and description.fits(content := read_file(path)):
                break
            mirrored = f"{path} misses OpenML's checksum"
        else:
            try:
                description, content = fetch_openml(data_id, self.downloader, known)
            except CgbenchError as error:
                wanted = f"its ARFF file, named {file},"
                outcomes = [f"mirror: {mirrored}", f"OpenML: {error}"]
                raise Unavailable(_no_source(f"openml:{data_id}", outcomes, wanted)) from error
        self._keep(partial(cache.write_download, name, asdict(description), content))
        return description, content

    def load_openml_task(self, task_id: int) -> tuple[Facts, bytes]:
        """What OpenML says of a task, and its file of splits if it is a classification."""
        return self._described(TASK, task_id)

    def forget_openml_task(self, task_id: int) -> None:
        """Drop it from the cache, so that it is downloaded again."""
        with suppress(OSError):
            cache.cache_file(_cached_as(TASK, task_id)).unlink()

    def load_openml_suite(self, key: str) -> list[int]:
        """The numbers of a suite's tasks."""
        return self._described(SUITE, key)[0]["tasks"]

    def _described(self, kind: str, key: int | str) -> tuple[Facts, bytes]:
        name, cached = f"openml-{kind}:{key}", _cached_as(kind, key)
        with suppress(InputError):
            return cache.read_download(cached)
        try:
            facts, content = ask_openml(kind, key, self.downloader), b""
            if url := facts.get("splits_url"):
                what = f"the splits of {name}"
                content = self.downloader.get(url, what, SERVICE, is_made_on_demand=True)
                parse_folds(content, facts)  # An error page must not be cached.
        except CgbenchError as error:
            raise Unavailable(f"cannot get {name}.\n  OpenML: {error}") from error
        self._keep(partial(cache.write_download, cached, facts, content))
        return facts, content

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
        if entry.rdatasets:
            file = PurePosixPath("rdatasets", entry.rdatasets)
            paths = self._in_mirror(str(file.parent), [file.name])
            found += [(path, Layout(file.name)) for path in paths]
        if entry.openml:
            found += [(p, entry.openml) for p in self._in_mirror("openml", [entry.openml.file])]
        return found

    def _candidates(self, entry: Entry) -> Iterator[tuple[str, Callable[[], Dataset]]]:
        download, adopt = self.downloader.get, partial(self._check_and_cache, entry)
        if entry.bundled_file.exists():
            yield BUNDLED, partial(_from_bundle, entry)
        if cache.cache_file(entry.name).exists():
            yield CACHE, partial(_from_cache, entry)
        for path, layout in self.mirror_files(entry):
            yield f"mirror ({path})", partial(adopt, layout, partial(read_file, path))
        if data_id := entry.openml_id:
            fetch = partial(fetch_openml, data_id, self.downloader)
            yield "OpenML", partial(adopt, entry.openml, lambda: fetch()[1])
        if entry.uci:
            yield "UCI", partial(adopt, entry.uci, partial(download, uci_url(entry), entry.name))
        if entry.rdatasets:
            get = partial(download, rdatasets_url(entry), entry.name, "Rdatasets")
            yield "Rdatasets", partial(adopt, None, get)

    def _check_and_cache(
        self, entry: Entry, layout: Layout | None, read: Callable[[], bytes]
    ) -> Dataset:
        if layout and entry.size != MIXED:
            dataset = checked_dataset(entry, *(table := encode(entry, layout, read())))
            self._keep(partial(cache.write_table, entry.name, *table))
        else:  # The file itself is cached, since it alone has the names of the categories.
            dataset = checked_dataset(*encode_by_names(entry, content := read()))
            self._keep(partial(cache.write_download, entry.name, {}, content))
        return dataset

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


def _cached_as(kind: str, key: int | str) -> str:
    return f"openml-{kind}-{key}".casefold()


def uci_url(entry: Entry) -> str:
    base = os.environ.get("CGBENCH_UCI_URL") or "https://archive.ics.uci.edu"
    return f"{base.rstrip('/').removesuffix('/static/public')}/static/public/{entry.uci_address}"


def rdatasets_url(entry: Entry) -> str:
    base = os.environ.get("CGBENCH_RDATASETS_URL") or RDATASETS
    return f"{base.rstrip('/').removesuffix('/csv')}/csv/{entry.rdatasets}"


def _from_bundle(entry: Entry) -> Dataset:
    layout = Layout(entry.bundled_file.name, skip_rows=1)
    return checked_dataset(entry, *encode(entry, layout, read_file(entry.bundled_file)))


def _from_cache(entry: Entry) -> Dataset:
    if entry.size == MIXED:
        return checked_dataset(*encode_by_names(entry, cache.read_download(entry.name)[1]))
    return checked_dataset(entry, *cache.read_table(entry.name))


def _load_wide(entry: Entry) -> Dataset:
    """These sets have no source but the bundle."""
    try:
        return _from_bundle(entry)
    except (CgbenchError, OSError) as error:
        advice = f"Reinstall cgbench to restore {entry.bundled_file}."
        raise Unavailable(f"cannot get {entry.name}.\n  {BUNDLED}: {error}\n  {advice}") from error


def _what_to_put(entry: Entry) -> str:
    if entry.uci:
        return f"{entry.uci.file} (from {uci_url(entry)})"
    if entry.rdatasets:
        return f"{PurePosixPath(entry.rdatasets).name} (from {rdatasets_url(entry)})"
    return f"the ARFF file of https://www.openml.org/d/{entry.openml_id} as {entry.openml_id}.arff"


def _no_source(name: str, outcomes: list[str], wanted: str) -> str:
    advice = f"Put {wanted} in a folder, and name that with --mirror or CGBENCH_MIRROR."
    return "\n  ".join([f"cannot get {name}.", *outcomes, advice])
