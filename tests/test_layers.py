"""The packages import each other as the table in docs/architecture.md says."""

import re

import grimp
import pytest
from helpers import ROOT

from cgbench.experiment.methods import METHODS

SHARED = {"errors", "files", "sql_dialects", "typed_json", "wording"}


@pytest.fixture(scope="module")
def imports():
    graph = grimp.build_graph("cgbench", cache_dir=None)
    found = {name.split(".")[1]: set() for name in graph.find_children("cgbench")}
    for module in graph.find_descendants("cgbench"):
        imported = graph.find_modules_directly_imported_by(module) - {"cgbench"}
        found[module.split(".")[1]] |= {name.split(".")[1] for name in imported}
    return {name: others - SHARED - {name} for name, others in found.items()}


def test_each_package_imports_only_what_stands_above_it_and_what_its_row_lists(imports):
    table = (ROOT / "docs/architecture.md").read_text().split("|---|---|---|\n")[1]
    rows = [line.split("|") for line in table.split("\n\n")[0].splitlines()]
    listed = {row[1].strip("` "): set(re.findall(r"`(\w+)`", row[3])) for row in rows}
    assert imports == listed | {name: set() for name in SHARED} | {"__main__": {"cli"}}
    assert all(listed[name] <= set([*listed][:at]) for at, name in enumerate(listed))


def test_the_engines_know_no_methods_name():
    names = "|".join(re.escape(name) for name in METHODS if name not in ("cart", "dp"))
    pattern = re.compile(rf"[`\"']({names})[`\"']|dp_plus|dp_star")
    assert [
        p for p in (ROOT / "cgbench/search").rglob("*.py") if pattern.search(p.read_text())
    ] == []
