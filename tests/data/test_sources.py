import re
import shutil
import ssl
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import COMMAND, cgbench, dataset, stored_runs
from reading import binary

from cgbench.data import cache, selection
from cgbench.data.catalogue import Layout, catalogue, mixed_catalogue
from cgbench.data.sources import Sources, Unavailable
from cgbench.data.user.options import ReadOptions
from cgbench.errors import InputError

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
    ("faults", "said", "attempts"),
    [
        ([404], "HTTP 404", 1),
        ([500, 503, 500], "HTTP 500", 3),
        (["stall"], "stalled", 1),
        (["cut"] * 3, "cut off", 3),
        (["html"], "HTML page", 1),
        (["huge"], "larger than the limit", 1),
    ],
)


def test_a_table_of_mixed_comes_from_openml(upstream, shared):
    upstream.add_openml(2, (shared / "data/openml/2.arff").read_bytes())
    assert [Sources().load(mixed_catalogue()["anneal"])[1] for _ in range(2)] == ["OpenML", "cache"]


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
def test_a_failing_download_is_explained_and_leaves_nothing(upstream, faults, said, attempts):
    path = upstream.add_uci(IRIS, ROWS)
    upstream.faults[path] = list(faults)
    with pytest.raises(Unavailable, match=f"UCI: .*{said}.*\n.*Put iris.data"):
        Sources().load(UCI_ONLY)
    assert upstream.requests[path] == attempts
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
        if entry.uci and entry.openml:  # A bare 404 would be asked again, after pauses.
            upstream.faults[upstream.add_openml(entry.openml_id, b"")[0]] = [(111, "Unknown")] * 2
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
    assert not re.search("(?i)banknote|monks", cgbench("report").stdout)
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


FRAME = pd.DataFrame(
    {"row": range(40), "y": ["a", "b"] * 20, "x": np.arange(40) / 8, "z": ["1", "2", "2", "1"] * 10}
)
SMALL_ARFF = (
    "@relation r\n@attribute row numeric\n@attribute y {a,b}\n@attribute x real\n"
    f"@attribute z {{1,2}}\n@data\n{FRAME.to_csv(index=False, header=False)}"
).encode()


def from_openml(**options):
    return selection.load(9, Sources(), ReadOptions(**options))


def test_a_busy_openml_is_tried_again(upstream):
    path, _ = upstream.add_openml(9, SMALL_ARFF)
    upstream.faults[path] = [(107, "Database connection error")] * 2
    assert from_openml().class_names == ("1", "2")
    assert upstream.requests[path] == 3


@pytest.mark.parametrize(
    ("fault", "said", "attempts"),
    [
        ((107, "Busy"), "OpenML says: Busy", 3),
        ((112, "No access granted"), "OpenML says: No access granted", 1),
        (502, "no usable description (HTTP 502)", 3),
        ("html", "is the service down?)", 3),
    ],
)
def test_openmls_errors_are_plain_words(upstream, fault, said, attempts):
    path, _ = upstream.add_openml(9, SMALL_ARFF)
    upstream.faults[path] = [fault] * 3
    with pytest.raises(Unavailable) as raised:
        from_openml()
    assert f"{said}\n" in str(raised.value)
    assert upstream.requests[path] == attempts


def test_the_parquet_file_stands_in_for_the_arff_file(upstream):
    upstream.files["/9.pq"] = binary(FRAME.astype({"y": "category", "z": "category"}).to_parquet)
    fields = {"default_target_attribute": "y", "parquet_url": f"{upstream.url}/9.pq"}
    upstream.faults[upstream.add_openml(9, SMALL_ARFF, **fields)[1]] = [404]
    for found in (from_openml(), from_openml()):
        assert found.feature_names == ("row", "x", "z=1", "z=2")
        assert (found.features[:, 1] == FRAME["x"]).all()
    assert upstream.requests["/9.pq"] == 1


def test_a_parquet_file_meets_the_catalogues_fingerprint(upstream):
    frame = pd.DataFrame(dataset("iris").features, columns=IRIS.columns)
    frame["c"] = pd.Categorical.from_codes(dataset("iris").labels, list(IRIS.classes))
    upstream.files["/61.pq"] = binary(frame.to_parquet)
    upstream.faults[upstream.add_openml(61, ARFF, parquet_url=f"{upstream.url}/61.pq")[1]] = [404]
    assert Sources().load(IRIS)[1] == "OpenML"


def test_a_parquet_file_loses_the_columns_that_the_catalogue_drops(upstream):
    frame = pd.DataFrame(dataset("iris").features, columns=IRIS.columns).reset_index()
    frame["c"] = pd.Categorical.from_codes(dataset("iris").labels, list(IRIS.classes))
    upstream.files["/61.pq"] = binary(frame.to_parquet)
    upstream.faults[upstream.add_openml(61, ARFF, parquet_url=f"{upstream.url}/61.pq")[1]] = [404]
    found, source = Sources().load(replace(IRIS, openml=Layout("61.arff", drop=[0])))
    assert (found.fingerprint, source) == (IRIS.sha256, "OpenML")


def test_default_credit_comes_from_openml_without_its_id(upstream):
    entry = replace(catalogue()["default-credit"], rows=2, sha256=None)
    names = ["id", *(f"x{n}" for n in range(1, 24))]
    header = "".join(f"@attribute {name} real\n" for name in names) + "@attribute y {0,1}\n"
    rows = "".join(f"{n},{','.join(map(str, range(5, 28)))},{n}\n" for n in (0, 1))
    upstream.add_openml(42477, f"@relation r\n{header}@data\n{rows}".encode())
    assert Sources().load(entry)[0].features.tolist() == [list(range(5, 28))] * 2


@pytest.mark.parametrize("listed", ["row,x", '"row", "X", gone'])
def test_the_columns_to_ignore_are_split_and_forgiven(upstream, listed):
    upstream.add_openml(9, SMALL_ARFF, default_target_attribute="y", ignore_attribute=listed)
    assert from_openml().feature_names == ("z=1", "z=2")


def test_of_several_targets_one_is_asked_for_and_the_others_are_left_out(upstream):
    upstream.add_openml(9, SMALL_ARFF, default_target_attribute="y,z")
    with pytest.raises(InputError, match=r"several targets: 'y', 'z'.*--target"):
        from_openml()
    found = from_openml(target="Z")
    assert (found.feature_names, found.class_names) == (("row", "x"), ("1", "2"))


@pytest.mark.parametrize("entry", [UCI_ONLY, replace(IRIS, uci=None)], ids=["UCI", "OpenML"])
def test_a_host_that_stalled_is_not_tried_again(upstream, monkeypatch, entry):
    monkeypatch.setenv("CGBENCH_TIMEOUT", "0.5")
    for path in (upstream.add_uci(IRIS, ROWS), upstream.add_openml(61, ARFF)[0]):
        upstream.faults[path] = ["stall"]
    sources = Sources()
    for said in ("the reply stalled", "not tried, since it stalled before"):
        with pytest.raises(Unavailable, match=said):
            sources.load(entry)
    assert sum(upstream.requests.values()) <= 1


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_a_certificate_failure_is_named_and_its_advice_works(upstream, monkeypatch):
    make = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert"
    subject = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(["openssl", *make.split(), *subject.split()], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("cert", "key")
    accept = upstream.get_request

    def accept_securely():
        connection, address = accept()
        return context.wrap_socket(connection, server_side=True), address

    upstream.get_request = accept_securely
    upstream.add_uci(IRIS, ROWS)
    for variable in ("CGBENCH_UCI_URL", "CGBENCH_OPENML_URL"):
        monkeypatch.setenv(variable, upstream.url.replace("http", "https"))
    named = "the certificate of .*REQUESTS_CA_BUNDLE.*\n"
    with pytest.raises(Unavailable, match=f"OpenML: {named}  UCI: {named}"):
        Sources().load(IRIS)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", "absent")
    with pytest.raises(Unavailable, match=r"UCI: .*REQUESTS_CA_BUNDLE.* does not exist"):
        Sources().load(UCI_ONLY)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", "cert")
    assert Sources().load(UCI_ONLY)[1] == "UCI"
