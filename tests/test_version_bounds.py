"""The libraries whose private parts we use are allowed only as far as they are tested."""

import tomllib

import pytest
from helpers import ROOT
from packaging.requirements import Requirement
from packaging.version import Version


@pytest.mark.parametrize("library", ["llvmlite", "numba", "openml", "scikit-learn"])
def test_the_bounds_allow_every_platforms_pin_and_no_later_series(library):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (allowed,) = (need.specifier for need in map(Requirement, declared) if need.name == library)
    files = ROOT / "constraints.txt", ROOT / ".ci/newest.txt"
    lines = [line for file in files for line in file.read_text().splitlines()]
    pinned = (line.partition(";")[0].partition("==") for line in lines)
    pins = [Version(version) for name, _, version in pinned if name == library]
    assert all(pin in allowed for pin in pins)
    assert f"{max(pins).major}.{max(pins).minor + 1}" not in allowed
