"""The manual's examples run and print what it says, and its links lead somewhere."""

import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import levinpy as lp
from levinpy import integrate

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [page for page in PAGES if ">>>" in page.read_text(encoding="utf-8")]
PUBLIC = [getattr(module, name) for module in (lp, integrate) for name in module.__all__]


def page_name(page):
    return page.name


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=page_name)
def test_examples_print_what_the_page_shows(page):
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted > 0
    assert failed == 0


@pytest.mark.parametrize("function", [it for it in PUBLIC if inspect.isfunction(it)])
def test_each_public_function_has_an_example_that_runs(function):
    example = doctest.DocTestParser().get_doctest(function.__doc__, {"lp": lp, "np": np}, function.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 0
    assert failed == 0


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_no_python_example_escapes_the_check(page):
    assert "```python" not in page.read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
