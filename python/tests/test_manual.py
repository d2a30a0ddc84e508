"""The examples in the docstrings and in the manual run."""

import doctest
import importlib
import inspect
import pathlib
import re

import pytest
import ugf


@pytest.mark.parametrize("name", ["ugf", "Ugf", "Model", "System", "fit"])
def test_docstrings(name):
    subject = ugf if name == "ugf" else getattr(ugf, name)
    names = {"np": importlib.import_module("numpy")} | vars(ugf)
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder(recurse=inspect.isclass(subject)).find(subject, module=False, globs=names):
        runner.run(example)
    assert runner.tries > 0 and runner.failures == 0


ROOT = pathlib.Path(__file__).parents[2]
PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))] if b"```pycon" in page.read_bytes()]


@pytest.mark.parametrize("page", [str(page.relative_to(ROOT)) for page in PAGES])
def test_pages(page):
    text = pathlib.Path(page).read_text(encoding="utf-8")
    session = "\n".join(re.findall("```pycon\n(.*?)```", text, flags=re.DOTALL))
    runner = doctest.DocTestRunner()
    runner.run(doctest.DocTestParser().get_doctest(session, {}, page, page, 0))
    assert runner.tries > 0 and runner.failures == 0
