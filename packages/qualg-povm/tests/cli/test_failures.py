"""What the command leaves behind, and says, when it cannot write."""

import os
import subprocess
import sys
import time

import pytest

from qualg_povm import _work
from qualg_povm._cli.status import status

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX files and terminals")
SMALL = "--photons 1 0 --resolution 1"


@pytest.fixture
def run(tmp_path):
    """Run `qualg povm` beside two old files. Return its error, having checked that they stay."""
    for name in "m.txt", "m.png":
        (tmp_path / name).write_text("old")

    def fail(arguments, **options):
        before = sorted(tmp_path.iterdir())
        command = [sys.executable, "-m", "qualg", "povm", *arguments.split()]
        result = subprocess.run(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, **options)
        assert result.returncode == 2
        assert sorted(tmp_path.iterdir()) == before
        assert (tmp_path / "m.txt").read_bytes() == (tmp_path / "m.png").read_bytes() == b"old"
        (line,) = result.stderr.splitlines()
        return line

    return fail


def test_a_folder_in_the_way_of_the_plot_keeps_the_output(run, tmp_path):
    (tmp_path / "y.png").mkdir()
    assert "--plot" in run("--overlap 0.9 -o m.txt --plot y.png")


def test_a_read_only_output_stays_and_keeps_the_plot(run, tmp_path):
    pytest.importorskip("matplotlib")
    (tmp_path / "m.txt").chmod(0o444)
    assert "read-only" in run(f"{SMALL} -o m.txt --plot m.png")


def test_a_closed_stdout_gets_one_line_and_keeps_the_plot(run):
    pytest.importorskip("matplotlib")
    assert "stdout is closed" in run(f"{SMALL} --plot m.png", preexec_fn=lambda: os.close(1))


@pytest.mark.parametrize("arguments", ["--overlap 0.9 -o m.txt", "--overlap 0.9 --photons 3"])
def test_a_full_disk_gets_one_line(run, tmp_path, arguments):
    import resource

    def leave_no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))

    with (tmp_path / "stdout").open("w") as stdout:
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        line = run(arguments, stdout=stdout, preexec_fn=leave_no_room, env=environment)
    assert "too large" in line


@pytest.mark.parametrize("is_terminal", [True, False])
def test_long_work_shows_its_time_on_a_terminal_only(monkeypatch, capsys, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    with status("quick"):
        pass
    assert not capsys.readouterr().err
    monkeypatch.setattr(_work, "PATIENCE", 0)
    shown, deadline = "", time.monotonic() + (10 if is_terminal else 0.1)
    with status("slow"):
        while "slow: " not in shown and time.monotonic() < deadline:
            time.sleep(0.01)
            shown += capsys.readouterr().err
    assert ("slow: " in shown) == is_terminal
