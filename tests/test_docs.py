"""Every example in the README, the docs and the docstrings is run."""

import doctest
import importlib
import pkgutil
import re
import shlex
import shutil
from pathlib import Path

import pytest

import cgref

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


SLOW = pytest.mark.sweep  # each proof of a variant begins with long exact runs
SESSIONS = [
    pytest.param(block, id=f"{page.stem}-{number}", marks=SLOW if page.stem == "variants" else ())
    for page in PAGES
    for number, block in enumerate(blocks(page, "console"))
]


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("session", SESSIONS)
def test_console_sessions(cli, session):
    """`$ cat FILE` makes the file. Output may be elided with `...`, or left out."""
    for example in re.split(r"^\$ ", session, flags=re.M)[1:]:
        command, _, expected = example.partition("\n")
        program, *arguments = shlex.split(command, comments=True)
        if program == "cat":
            Path(arguments[0]).write_text(expected, "utf-8")
            continue
        assert program == "cgref"
        result = cli(*arguments)
        shown = result.err + result.out
        if expected.strip():
            assert doctest.OutputChecker().check_output(expected, shown, FLAGS), shown
        else:
            assert result.status == 0, shown


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "pycon")], ids=lambda p: p.stem)
def test_python_sessions(page):
    text = "\n".join(blocks(page, "pycon"))
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(examples).failed == 0


def test_docstrings():
    names = [module.name for module in pkgutil.walk_packages(cgref.__path__, "cgref.")]
    results = [doctest.testmod(importlib.import_module(name), optionflags=FLAGS) for name in names]
    assert sum(result.failed for result in results) == 0 < sum(r.attempted for r in results)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
