import pytest
import requests
from upstream import serving

from cgbench.data import download, openml_queries, openml_source


@pytest.fixture
def upstream(monkeypatch, tmp_path_factory):
    """UCI and OpenML on loopback. `openml` runs in this process, as a child takes seconds."""

    def ask(kind, key):
        with monkeypatch.context() as patch:
            patch.setenv("OPENML_CACHE_DIR", cache := str(tmp_path_factory.mktemp("openml")))
            patch.setattr(requests.Session, "request", requests.Session.request)
            return openml_queries.answer(kind, key, cache)

    monkeypatch.setattr(download, "RETRY_PAUSE_SECONDS", 0)
    monkeypatch.setattr(openml_queries, "RETRY_PAUSE_SECONDS", 0)
    monkeypatch.setattr(openml_source, "_ask_child", ask)
    with serving() as server:
        monkeypatch.setenv("CGBENCH_UCI_URL", server.url)
        monkeypatch.setenv("CGBENCH_OPENML_URL", server.url)
        monkeypatch.setenv("CGBENCH_TIMEOUT", "2")
        yield server
