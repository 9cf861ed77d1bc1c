"""Every snippet of the README and the manual runs, and shows what it prints."""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *ROOT.glob("packages/*/README.md")]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def snippets(page):
    """The language, text and line of each block. One that opens with a file name is that file."""
    text = page.read_text("utf-8")
    for block in re.finditer(r"^```(python|console)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if not re.match(r"# \S+\.py\n", block[2]):
            yield block[1], block[2], text.count("\n", 0, block.start(2))


def run_python(code, namespace, page, line):
    if ">>>" not in code:
        exec(compile("\n" * line + code, page, "exec"), namespace)  # noqa: S102
        return
    test = doctest.DocTestParser().get_doctest(code, {}, page.name, str(page), line)
    test.globs = namespace
    assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed


def run_commands(session):
    for step in re.split(r"^\$ ", session.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, _, shown = step.partition("\n")
        program, *arguments = shlex.split(command, comments=True)
        assert program == "qualg", f"the tests cannot run {command!r}"
        call = [sys.executable, "-m", "qualg", *arguments]
        result = subprocess.run(call, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        assert bool(result.returncode) == ("error:" in shown), result.stdout
        if shown.strip():
            assert doctest.OutputChecker().check_output(shown, result.stdout, FLAGS), result.stdout


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [page for page in PAGES if any(snippets(page))], ids=name)
def test_the_snippets_of_a_page_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    namespace = {"__name__": "__main__"}
    for language, code, line in snippets(page):
        if language == "python":
            run_python(code, namespace, page, line)
        else:
            run_commands(code)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_the_links_of_a_page_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_manual_lists_every_example():
    table = (ROOT / "docs" / "heralding.md").read_text("utf-8")
    listed = set(re.findall(r"^\| \[(\S+)\]\(\.\./examples/", table, re.MULTILINE))
    assert listed == {path.name for path in ROOT.glob("examples/[a-z]*")}
