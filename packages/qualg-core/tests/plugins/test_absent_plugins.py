"""Using an absent plugin names the package to install.

`nox -s matrix` runs these where the packages are really absent. One that is installed gets hidden.
"""

import json
import os
import subprocess
import sys
from importlib.util import find_spec

import pytest

import qualg
from qualg.plugins import MissingPluginError

INTEGRAL = """
from qualg.integrate import integrate
from qualg.scalars import DeltaFunction
integrate(DeltaFunction("w", "v"), "w")
"""


def run_without(plugin, code):
    environment = dict(os.environ)
    if find_spec(f"qualg_{plugin}"):
        environment["QUALG_DISABLE_PLUGINS"] = plugin
        code = f"import sys; sys.modules['qualg_{plugin}'] = None\n{code}"
    call = [sys.executable, "-c", code]
    return subprocess.run(call, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("plugin", "code"),
    [
        ("qudit", "from qualg.q_state import BaseQubitState"),
        ("fock", "from qualg.fock_state import FockOp"),
        ("fock", INTEGRAL),
    ],
    ids=["q_state", "fock_state", "integrate"],
)
def test_the_library_names_the_package(plugin, code):
    last_line = run_without(plugin, code).stderr.splitlines()[-1]
    assert "MissingPluginError" in last_line
    assert f"needs the package qualg-{plugin}" in last_line


def test_the_command_names_the_package():
    code = "import runpy, sys; sys.argv[1:] = ['povm', '--photons', '3']; runpy.run_module('qualg')"
    done = run_without("povm", code)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert "the command 'povm' needs the package qualg-povm" in line


def test_a_file_names_the_package_that_wrote_it(tmp_path):
    content = {"plugin": ["anyon", "qualg-anyons", []]}
    path = tmp_path / "braid.json"
    path.write_text(json.dumps({"format": "qualg", "version": 1, "content": content}))
    with pytest.raises(MissingPluginError, match="'anyon' needs the package qualg-anyons"):
        qualg.load(path)
