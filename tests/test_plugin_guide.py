"""Follow docs/plugins.md from an empty folder."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from qualg._testing.operator_laws import OF_OPERATORS
from qualg._testing.optional import OPTIONAL
from qualg._testing.required import REQUIRED

PAGE = (Path(__file__).parents[1] / "docs" / "plugins.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def author(tmp_path_factory):
    """The page's files in a folder, and a way to run a module there with the plugin installed."""
    folder, site = tmp_path_factory.mktemp("spin"), tmp_path_factory.mktemp("site")
    for name, text in re.findall(r"^```\w+\n# (\S+\.\w+)\n(.*?)^```", PAGE, re.M | re.S):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site)}
        call = [sys.executable, "-m", *arguments]
        return subprocess.run(call, cwd=folder, env=environment, capture_output=True, text=True)

    # The plugin goes into a folder of its own, so that the other tests never see it.
    offline = ["--no-index", "--no-deps", "--no-build-isolation"]
    installed = run("pip", "install", *offline, "--target", site, ".")
    assert installed.returncode == 0, installed.stderr
    return folder, run


def test_the_plugin_is_listed_as_the_page_says(author):
    _, run = author
    (line,) = re.findall(r"now lists `(.*?)`", PAGE)
    assert f"{line}\n  base states: spin (Spin)" in run("qualg", "plugins").stdout


def test_the_conformance_run_passes_as_the_page_says(author):
    _, run = author
    (summary,) = re.findall(r"pytest reports `(.*?)`", PAGE)
    assert f"= {summary} in " in run("pytest", "tests/test_spin.py").stdout


def test_a_complex_angle_fails_as_the_page_says(author):
    folder, run = author
    text = (folder / "tests" / "test_spin.py").read_text(encoding="utf-8")
    spoiled = text.replace('sympy.Symbol("t", real=True)', 'Variable("t")')
    (folder / "test_spoiled.py").write_text(f"from qualg import Variable\n{spoiled}")
    (message,) = re.findall(r"fail with `(.*?)`", PAGE)
    assert f"AssertionError: {message}" in run("pytest", "test_spoiled.py").stdout


def test_the_tables_name_every_law():
    laws = (*REQUIRED, *OPTIONAL, *OF_OPERATORS)
    assert [law.name for law in laws if f"| {law.name} |" not in PAGE] == []
