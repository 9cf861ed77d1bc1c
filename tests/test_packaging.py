"""What the distributions declare. `nox -s install matrix` builds and installs them."""

import ast
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

import qualg

ROOT = Path(__file__).parents[1]
OURS = [ROOT / "packages" / f"qualg-{name}" for name in ("core", "qudit", "fock", "povm")]
ALL = [*OURS, *(ROOT / "examples" / f"qualg-{name}" for name in ("coherent", "fermion"))]
DISTRIBUTION_OF = {"flint": "python-flint", "distributed": "dask", "qualg": "qualg-core"}
# Core's forwards import these for type checkers.
NOT_NEEDED = {"qualg-core": {"qualg-qudit", "qualg-fock"}}

for_each = pytest.mark.parametrize("folder", ALL, ids=lambda folder: folder.name)


def project(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def requirements(folder):
    table = project(folder)
    lists = [table["dependencies"], *table.get("optional-dependencies", {}).values()]
    return [Requirement(text) for texts in lists for text in texts]


def source(folder):
    (package,) = (path.parent for path in folder.glob("src/*/__init__.py"))
    return package


def test_the_four_have_one_version():
    assert set((ROOT / "packages").glob("*/pyproject.toml")) == {f / "pyproject.toml" for f in OURS}
    assert {project(folder)["version"] for folder in OURS} == {qualg.__version__}


@pytest.mark.parametrize("folder", OURS[1:], ids=lambda folder: folder.name)
def test_our_plugins_need_the_same_minor_release_of_each_other(folder):
    now = Version(qualg.__version__)
    ours = {r.name: r.specifier for r in requirements(folder) if r.name.startswith("qualg")}
    assert "qualg-core" in ours
    for specifier in ours.values():
        assert specifier == f">={now},<{now.major}.{now.minor + 1}"


@for_each
def test_other_dependencies_have_just_the_lower_bound_that_the_matrix_tests(folder):
    others = [r for r in requirements(folder) if not r.name.startswith("qualg")]
    assert [r for r in others if [clause.operator for clause in r.specifier] != [">="]] == []


@for_each
def test_every_import_is_declared(folder):
    modules = set()
    for path in source(folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                modules.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module)
    tops = {module.partition(".")[0] for module in modules} - sys.stdlib_module_names
    needed = {DISTRIBUTION_OF.get(top, top.replace("_", "-")) for top in tops} - {folder.name}
    needed -= NOT_NEEDED.get(folder.name, set())
    # NumPy and SymPy are part of core's interface, so depending on core brings them.
    declared = {"numpy", "sympy", *(requirement.name for requirement in requirements(folder))}
    assert needed - declared == set()


@for_each
def test_the_metadata_is_complete(folder):
    table = project(folder)
    assert table["name"] == folder.name
    assert table["requires-python"] == ">=3.11"
    assert all(table[field] for field in ("description", "authors", "keywords", "classifiers"))
    assert (folder / table["readme"]).read_text(encoding="utf-8").startswith(f"# {folder.name}\n")


@for_each
def test_the_license_and_the_typing_marker_are_there(folder):
    table = project(folder)
    assert (table["license"], table["license-files"]) == ("MIT", ["LICENSE"])
    assert (folder / "LICENSE").read_bytes() == (ROOT / "LICENSE").read_bytes()
    assert "Typing :: Typed" in table["classifiers"]
    assert (source(folder) / "py.typed").is_file()


@pytest.mark.parametrize("folder", ALL[1:], ids=lambda folder: folder.name)
def test_a_plugin_has_one_entry_point_named_after_it(folder):
    ((name, module),) = project(folder)["entry-points"]["qualg"].items()
    assert f"qualg-{name}" == folder.name
    assert module.partition(".")[0] == source(folder).name
