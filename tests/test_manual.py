"""The manual's links, commands and imports are real."""

import pkgutil
import re
import shlex

import pytest
from helpers import ROOT

from cgbench.cli import cli

PAGES = [ROOT / "README.md", ROOT / "datasets/README.md", *sorted(ROOT.glob("docs/*.md"))]
CODE_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
# Whatever the manual has ever shown. Users' programs rely on these, so the list only grows.
PROMISED = {
    "cgbench:CGTreeClassifier",
    "cgbench:DPStarTreeClassifier",
    "cgbench:DPTreeClassifier",
    "cgbench:load_model",
    "cgbench:load_runs",
    "cgbench:run",
    "cgbench.errors:InputError",
    "cgbench.learners.cart:sklearn_tree",
    "cgbench.learners.parameters:Parameters",
    "cgbench.learners.problem:Fit",
    "cgbench.learners.problem:Problem",
}


def code(language):
    blocks = [block for page in PAGES for block in CODE_BLOCK.findall(page.read_text("utf-8"))]
    return "".join(text for kind, text in blocks if kind == language)


def prose(page):
    return CODE_BLOCK.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", sorted(PROMISED))
def test_a_promised_import_works(name):
    assert callable(pkgutil.resolve_name(name))


def test_every_import_in_the_manual_is_promised():
    lines = re.findall(r"^from (cgbench\S*) import (.*)", code("python"), re.MULTILINE)
    shown = {f"{module}:{name}" for module, names in lines for name in names.split(", ")}
    shown |= {f"cgbench:{name}" for name in re.findall(r"cgbench\.(\w+)\(", code("python"))}
    assert shown and shown <= PROMISED


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_commands_have_the_options_that_they_are_shown_with():
    lines = re.findall(r"^cgbench (.*)", code("sh").replace("\\\n", ""), re.MULTILINE)
    assert lines
    for line in lines:
        name, *words = shlex.split(line, comments=True)
        options = {option for parameter in cli.commands[name].params for option in parameter.opts}
        assert {word for word in words if word.startswith("--")} <= options, line
