import gc
import os
import shutil
import signal
import sys
from contextlib import closing

import pytest
from helpers import ROOT, SHARED, closed_port_url
from hypothesis import HealthCheck, Phase, settings
from shared_starter import SharedStarter

from cgbench.cli import NEW_OBJECTS_PER_COLLECTION

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],  # A problem is drawn from a seed, which does not shrink.
    max_examples=int(os.environ.get("CGBENCH_EXAMPLES", 60)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# A shell starts a background job with Ctrl-C ignored, and the tests of Ctrl-C would hang.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    """Python would search the libraries' objects for garbage again and again."""
    gc.freeze()
    gc.set_threshold(NEW_OBJECTS_PER_COLLECTION)


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """An empty cache and working folder, and upstream addresses on closed local ports."""
    for name in [name for name in os.environ if name.startswith("CGBENCH_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("CGBENCH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("CGBENCH_OPENML_URL", closed_port_url())
    monkeypatch.setenv("CGBENCH_UCI_URL", closed_port_url())
    monkeypatch.setenv("CGBENCH_RDATASETS_URL", closed_port_url())
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])  # Loading a learner adds the working folder.
    sys.modules.pop("mine", None)  # Each test writes its own.


@pytest.fixture(scope="session", autouse=True)
def one_starter():
    with closing(SharedStarter()) as starter, pytest.MonkeyPatch.context() as patched:
        patched.setattr("cgbench.cli.common.Starter", starter)
        patched.setattr("cgbench.experiment.running.local.Starter", starter)
        yield


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip("needs the upstream files and reference figures in ../shared")
    return SHARED


@pytest.fixture
def own_learners(tmp_path, monkeypatch):
    shutil.copy(ROOT / "tests/support/learners_for_tests.py", tmp_path / "mine.py")
    monkeypatch.setenv("GATE", str(tmp_path))
