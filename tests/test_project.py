"""Rules about the project as a whole."""

import ast
import doctest
import importlib
import pkgutil
import re

import pytest

import turnsketch
from tests.paths import ROOT
from turnsketch.jobs import registry

MODULES = ["turnsketch", *(found.name for found in pkgutil.walk_packages(turnsketch.__path__, "turnsketch."))]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCES = [*(ROOT / "shared").rglob("*.py"), *(ROOT / "services").rglob("*.py")]


def test_the_examples_in_docstrings_run():
    results = [doctest.testmod(importlib.import_module(module)) for module in MODULES]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_has_working_examples_and_links(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text()
    transcripts = "\n".join(re.findall(r"```pycon\n(.*?)```", text, re.DOTALL))
    examples = doctest.DocTestParser().get_doctest(transcripts, {}, page.name, str(page), 0)
    assert doctest.DocTestRunner().run(examples).failed == 0
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists()


def test_no_service_names_an_algorithm():
    sources = "".join(path.read_text() for path in (ROOT / "services").rglob("*.py"))
    assert [name for name in registry.names() if f'"{name}"' in sources] == []


def test_every_failure_in_the_manual_names_a_test_that_exists():
    table = (ROOT / "docs/operating.md").read_text().partition("| failure |")[2].partition("\n\n")[0]
    tests = "".join(path.read_text() for path in (ROOT / "tests/services").rglob("test_*.py"))
    named = [re.findall(r"`(test_\w+)`", row) for row in table.splitlines()[2:]]
    assert named
    assert all(named)
    assert [name for row in named for name in row if f"def {name}(" not in tests] == []


def test_every_theorem_names_code_and_tests_that_exist():
    page = (ROOT / "docs/paper.md").read_text()
    tests = "".join(path.read_text() for path in (ROOT / "tests/library").rglob("test_*.py"))
    files, named = re.findall(r"`(\w+/\w+\.py)`", page), re.findall(r"`(test_\w+)`", page)
    assert min(len(files), len(named)) >= 7
    assert [file for file in files if not (ROOT / "shared/turnsketch/algorithms" / file).exists()] == []
    assert [name for name in named if f"def {name}(" not in tests] == []


def test_compose_has_a_worker_for_every_algorithm():
    hosted = re.findall(r"command: worker --algorithm (\S+)", (ROOT / "compose.yaml").read_text())
    assert sorted(hosted) == [name for name in registry.names() if not name.startswith("test-")]


def test_no_init_file_holds_logic():
    """It may have a docstring, imports and `__all__`."""
    inits = [path for path in SOURCES if path.name == "__init__.py"]
    assert inits
    for path in inits:
        docstring, *rest = ast.parse(path.read_text()).body
        assert isinstance(docstring.value, ast.Constant), path
        for statement in rest:
            assert isinstance(statement, ast.ImportFrom) or ast.unparse(statement).startswith("__all__ ="), (
                path
            )


def test_only_the_bus_uses_its_connection():
    """import-linter sees imports, but the connection is also an attribute of a bus."""
    outside = [path for path in SOURCES if "bus" not in path.relative_to(ROOT).parts]
    assert [path for path in outside if re.search(r"\.connection\b", path.read_text())] == []
