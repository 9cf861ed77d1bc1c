"""Imports point one way, plugins use only public names, and numbers need no SymPy."""

import ast
import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCES = {path.name: path for path in ROOT.glob("*/qualg-*/src/qualg*") if "." not in path.name}
MAY_IMPORT = {
    "qualg_qudit": {"qualg"},
    "qualg_fock": {"qualg"},
    "qualg_povm": {"qualg", "qualg_qudit"},
    "qualg_coherent": {"qualg"},
    "qualg_fermion": {"qualg"},
}
FORWARDS = {"q_state.py", "fock_state.py", "companions.py"}


def files(package):
    found = sorted(SOURCES[package].rglob("*.py"))
    assert found
    return found


def names_from_others(package):
    """Each (module, name) that a package takes from another of ours; None for a whole module."""
    for path in files(package):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                used = [(alias.name, None) for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module:
                used = [(node.module, alias.name) for alias in node.names]
            elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                used = [(node.value.id, node.attr)]
            else:
                continue
            yield from (u for u in used if u[0].partition(".")[0] in SOURCES.keys() - {package})


def test_every_package_has_a_rule():
    assert set(SOURCES) == {"qualg", *MAY_IMPORT}


def test_core_names_a_plugin_only_in_its_forwards():
    plugin = re.compile("|".join(name.replace("_", "[-_]") for name in MAY_IMPORT))
    naming = {path.name for path in files("qualg") if plugin.search(path.read_text("utf-8"))}
    assert naming == FORWARDS


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_plugin_imports_only_the_packages_below_it(package):
    modules = {module for module, _ in names_from_others(package)}
    assert {module.partition(".")[0] for module in modules} == MAY_IMPORT[package]
    assert modules.isdisjoint({"qualg.q_state", "qualg.fock_state"})


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_plugin_uses_only_public_names(package):
    def is_public(module, name):
        return "._" not in module and name in (None, *importlib.import_module(module).__all__)

    assert [used for used in names_from_others(package) if not is_public(*used)] == []


def modules_after(code):
    script = f"import atexit, sys; atexit.register(lambda: print(*sys.modules))\n{code}"
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    return set(output.splitlines()[-1].split())


def test_importing_core_loads_neither_sympy_nor_a_plugin():
    modules = modules_after("import qualg, qualg.testing")
    assert "qualg.states" in modules
    assert modules.isdisjoint({"sympy", *MAY_IMPORT})


LIBRARY = """
from qualg.measure import measure
from qualg_fock import number_state, splitter
from qualg_povm import Detector, beam_splitter, effective_povm
from qualg_qudit import gates, ket

bell = gates.CNOT * (gates.H.on(0) * ket("00"))
bell.partial_trace(keep=[0]).to_numpy()
measure(bell, {bit: ket(bit).to_density() for bit in "01"}, sites=[0], seed=0)
(splitter(["a", "b"]) * number_state(a=1, b=1)).norm()
povm = effective_povm(beam_splitter(), 2, overlaps=0.9, detectors=Detector(efficiency=0.8))
povm.to_numpy()[1, 1], povm.kraus()[1, 1], str(povm[1, 0])
"""
COMMAND = """
import runpy
sys.argv[1:] = "povm --photons 3 --overlap 0.9".split()
runpy.run_module("qualg")
"""


@pytest.mark.parametrize("code", [LIBRARY, COMMAND], ids=["library", "command"])
def test_a_numeric_run_loads_neither_sympy_nor_an_extra(code):
    modules = modules_after(code)
    assert "qualg_povm" in modules
    assert modules.isdisjoint({"sympy", "matplotlib", "qutip", "dask"})
