import subprocess
import threading
from dataclasses import replace

import pytest
from helpers import COMMAND, cgbench, dataset, stored_runs
from upstream import Upstream

from cgbench.data import cache
from cgbench.data.catalogue import Layout, catalogue
from cgbench.data.sources import Sources, Unavailable

# Iris under another name is a set that is not bundled, and needs no file from outside.
IRIS = replace(catalogue()["iris"], name="far-iris")
ROWS = "".join(
    f"{','.join(map(str, row))},{list(IRIS.classes)[label]}\n"
    for row, label in zip(dataset("iris").features.tolist(), dataset("iris").labels, strict=True)
).encode()
HEADER = "".join(f"@attribute {name} real\n" for name in IRIS.columns)
ARFF = f"@relation r\n{HEADER}@attribute c {{{','.join(IRIS.classes)}}}\n@data\n".encode() + ROWS
UCI_ONLY = replace(IRIS, openml=None, openml_id=None)

FAULTS = pytest.mark.parametrize(
    ("faults", "said", "requests"),
    [
        ([404], "HTTP 404", 1),
        ([500, 503, 500], "HTTP 500", 3),
        (["stall"], "stalled", 1),
        (["cut"] * 3, "cut off", 3),
        (["html"], "HTML page", 1),
        (["huge"], "larger than the limit", 1),
    ],
)


@pytest.fixture
def upstream(monkeypatch):
    server = Upstream()
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setenv("CGBENCH_UCI_URL", server.url)
    monkeypatch.setenv("CGBENCH_OPENML_URL", server.url)
    monkeypatch.setenv("CGBENCH_TIMEOUT", "2")
    yield server
    server.closing.set()
    server.shutdown()
    server.server_close()


def test_the_sources_come_in_order(upstream, tmp_path):
    upstream.add_uci(IRIS, ROWS)
    upstream.add_openml(61, ARFF)
    assert Sources().load(catalogue()["iris"])[1] == "bundled"
    assert [Sources().load(IRIS)[1] for _ in range(2)] == ["OpenML", "cache"]
    cache.cache_file(IRIS.name).write_bytes(b"damaged")
    (tmp_path / "iris.data").write_bytes(ROWS)
    assert [Sources(tmp_path).load(IRIS)[1][:5] for _ in range(2)] == ["mirro", "cache"]
    assert sum(upstream.requests.values()) == 2


@FAULTS
def test_a_failing_download_is_explained_and_leaves_nothing(upstream, faults, said, requests):
    path = upstream.add_uci(IRIS, ROWS)
    upstream.faults[path] = list(faults)
    with pytest.raises(Unavailable, match=f"UCI: .*{said}.*\n.*Put iris.data"):
        Sources().load(UCI_ONLY)
    assert upstream.requests[path] == requests
    assert not cache.cache_file(IRIS.name).parent.exists()


@pytest.mark.parametrize("fault", [500, "cut"])
def test_a_passing_fault_is_overcome(upstream, fault):
    for path in (upstream.add_uci(IRIS, ROWS), *upstream.add_openml(61, ARFF)):
        upstream.faults[path] = [fault]
    assert Sources().load(IRIS)[1] == "OpenML"
    assert Sources().load(replace(UCI_ONLY, name="other"))[1] == "UCI"


@pytest.mark.parametrize("fault", [404, "stall", "cut", "html"])
@pytest.mark.parametrize("which", [0, 1], ids=["description", "file"])
def test_when_openml_fails_uci_is_next(upstream, fault, which):
    upstream.add_uci(IRIS, ROWS)
    path = upstream.add_openml(61, ARFF)[which]
    upstream.faults[path] = [fault] * 3
    assert Sources().load(IRIS)[1] == "UCI"
    assert 1 <= upstream.requests[path] <= 3


def test_the_right_rows_in_the_wrong_order_are_refused(upstream, shared):
    layout = Layout("6.arff")
    letter = replace(catalogue()["letter"], name="far-letter", openml_id=6, openml=layout)
    upstream.add_openml(6, (shared / "data/openml/6.arff").read_bytes())
    with pytest.raises(Unavailable, match=r"OpenML: .*fingerprint.*\n  UCI: HTTP 404"):
        Sources().load(letter)
    upstream.add_uci(letter, (shared / "data/uci/letter-recognition.data").read_bytes())
    assert Sources().load(letter)[1] == "UCI"


def test_two_processes_fetch_the_upstream_files_at_once(upstream, shared, tmp_path):
    names = ["banknote", "monks1", "pima", "seismic", "tic-tac-toe", "default-credit", "htru2"]
    for entry in map(catalogue().get, names):
        if entry.uci:
            upstream.add_uci(entry, (shared / "data/uci" / entry.uci.file).read_bytes())
    upstream.add_openml(37, (shared / "data/openml/37.arff").read_bytes())
    fetches = [subprocess.Popen([*COMMAND, "fetch", *names]) for _ in range(2)]
    assert [fetch.wait(200) for fetch in fetches] == [0, 0]
    assert sorted(path.stem for path in (tmp_path / "cache/v1").iterdir()) == sorted(names)
    assert {Sources().load(catalogue()[name])[1] for name in names} == {"cache"}


def test_offline_each_source_is_named_with_the_file_to_put():
    said = cgbench("fetch tic-tac-toe pima", code=1).stderr
    for part in ("OpenML: no connection", "UCI: no connection", "tic-tac-toe.data", "37.arff"):
        assert part in said


def test_a_run_goes_on_without_a_set_that_cannot_be_had():
    done = cgbench("run --dataset small --depth 1 --split 0 --method cart")
    assert "cannot get banknote" in done.stderr
    assert len(stored_runs()) == 7
    assert "Not run: banknote, monks1" in cgbench("report").stdout
    cgbench("run --dataset iris --dataset banknote --depth 1 --split 0 --method cart", code=1)


def test_any_openml_set_runs_with_its_own_target_and_then_offline(upstream):
    header = "@relation r\n@attribute row numeric\n@attribute y {a,b}\n@attribute x real\n@data\n"
    rows = "".join(f"{row},{'ab'[row % 2]},{row % 2 + row / 100}\n" for row in range(40))
    upstream.add_openml(
        9, (header + rows).encode(), default_target_attribute="y", row_id_attribute="row"
    )
    line = "run --dataset openml:9 --depth 1 --split 0 --method cart"
    assert "40 rows, 1 features, 2 classes ('a', 'b'), target 'y'" in cgbench(line).stderr
    upstream.files.clear()
    assert "1 already stored" in cgbench(line).stderr
    assert "openml:9" in cgbench("report --table user").stdout
    assert cgbench("show --dataset openml:9 --depth 1 --method cart").stdout.startswith("x <= ")
