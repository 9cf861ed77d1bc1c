"""The shell of the `qualg` command, around a pipeline made for these tests."""

import subprocess
import sys
import warnings
from importlib.metadata import entry_points, version
from types import SimpleNamespace

import pytest

from qualg import plugins

ERRORS = {"value": ValueError("two\nlines"), "memory": MemoryError(), "stop": KeyboardInterrupt()}


def add_arguments(parser):
    parser.add_argument("--size", type=int, default=1)
    parser.add_argument("--fail", choices=[*ERRORS, "bug", "warn"])


def run(options):
    if options.fail == "warn":
        warnings.warn("a rough estimate", stacklevel=1)
    elif options.fail:
        raise ERRORS.get(options.fail, KeyError("a bug"))
    print(options.size**2)


@pytest.fixture
def qualg(capsys):
    """Call the console script, and return its exit status, stdout and stderr."""
    (script,) = entry_points(group="console_scripts", name="qualg")
    pipelines = [
        plugins.Pipeline("square", "100% of a square", add_arguments, run),
        plugins.Pipeline("faulty", "its arguments raise", lambda parser: 1 / 0, run),
    ]
    plugins.register("shapes", SimpleNamespace(qualg_pipelines=plugins.hookimpl(lambda: pipelines)))

    def call(*arguments):
        try:
            status = script.load()(arguments)
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    yield call
    plugins.unregister("shapes")


def test_a_pipeline_runs_with_its_arguments(qualg):
    assert qualg("square", "--size", "12") == (0, "144\n", "")


def test_version(qualg):
    assert qualg("--version") == (0, f"qualg {version('qualg-core')}\n", "")


@pytest.mark.parametrize("arguments", [[], ["--help"]])
def test_help_lists_the_commands(qualg, arguments):
    status, output, errors = qualg(*arguments)
    assert (status, errors) == (0, "")
    assert "plugins" in output
    assert "100% of a square" in output


def test_a_commands_help_lists_its_options(qualg):
    status, output, _ = qualg("square", "--help")
    assert status == 0
    assert output.startswith("usage: qualg square [-h] [--size SIZE]")
    assert "100% of a square" in output


def test_plugins_shows_one_of_this_process(qualg):
    assert "shapes (this process)\n  pipelines: square, faulty\n" in qualg("plugins")[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("cube", "'cube'"),
        ("--colour", "--colour"),
        ("plugins extra", "extra"),
        ("square --size big", "--size"),
        ("square --fail value", "two lines"),
        ("square --fail memory", "MemoryError"),
    ],
)
def test_bad_input_gets_one_line_that_names_it(qualg, arguments, cause):
    status, output, errors = qualg(*arguments.split())
    assert (status, output) == (2, "")
    (line,) = errors.splitlines()
    assert line.startswith("qualg")
    assert cause in line


def test_a_bug_keeps_its_traceback(qualg):
    with pytest.raises(KeyError, match="a bug"):
        qualg("square", "--fail", "bug")


def test_an_interrupt_ends_quietly(qualg):
    assert qualg("square", "--fail", "stop") == (130, "", "")


@pytest.mark.filterwarnings("always")
def test_a_warning_is_one_line(qualg):
    assert qualg("square", "--fail", "warn") == (0, "1\n", "qualg: warning: a rough estimate\n")


def test_a_closed_pipe_ends_quietly():
    # The command waits for its input to end, so the reader is gone before it writes.
    code = "import runpy, sys; sys.stdin.read(); runpy.run_module('qualg')"
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", code, "plugins"], **pipes) as process:
        process.stdout.close()
        process.stdin.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.parametrize("argument", ["square", "plugins", "--version"])
def test_a_closed_stdout_gets_one_line(qualg, monkeypatch, argument):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        status, _, errors = qualg(argument)
    assert status == 2
    assert errors.endswith("stdout is closed\n")
    assert errors.count("\n") == 1
