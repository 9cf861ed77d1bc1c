"""Checks of the whole repository. `nox` runs lint, types and tests; `nox --list` shows the rest.

Our distributions are not on PyPI, so every install names all that it needs of them by path.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nox

nox.needs_version = ">=2026.10"
nox.options.sessions = ["lint", "types", "tests"]

ROOT = Path(__file__).parent.resolve()
DIST = ROOT / "dist"
PROJECTS = {
    **{name: ROOT / "packages" / f"qualg-{name}" for name in ("core", "qudit", "fock", "povm")},
    **{name: ROOT / "examples" / f"qualg-{name}" for name in ("coherent", "fermion")},
}
OURS = ["core", "qudit", "fock", "povm"]
SUBSETS = {
    "core": ["core"],
    "qudit": ["core", "qudit"],
    "fock": ["core", "fock"],
    "all": OURS,
    "example": [*OURS, "coherent", "fermion"],
}
PYTHONS = ["3.11", "3.12", "3.13"]
BIN = "Scripts" if os.name == "nt" else "bin"

# Many tests start Python, and without bytecode each start would compile SymPy again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def group(*names):
    """The requirements in dependency groups of the root pyproject.toml."""
    return nox.project.dependency_groups(nox.project.load_toml(ROOT / "pyproject.toml"), *names)


def declared(names, extras):
    """What projects require of others' packages, with or without their extras."""
    found = set()
    for name in names:
        project = nox.project.load_toml(PROJECTS[name] / "pyproject.toml")["project"]
        optional = project.get("optional-dependencies", {}).values() if extras else []
        found.update(project["dependencies"], *optional)
    return sorted(requirement for requirement in found if not requirement.startswith("qualg"))


def lowest_versions(names):
    """Pins to the oldest dependencies and extras that all of these projects accept."""
    bounds = [requirement.split(">=") for requirement in declared(names, extras=True)]
    bounds.sort(key=lambda bound: [int(number) for number in bound[1].split(".")])
    return [f"{package}=={version}" for package, version in dict(bounds).items()]


def install_checkout(session, *more):
    """Install the four packages from their source folders, and more requirements."""
    session.install("--no-compile", *(f"--editable={PROJECTS[name]}" for name in OURS), *more)


@nox.session
def lint(session):
    """Check the style and the format of every file, and the direction of every import."""
    session.install(*group("lint"))
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")
    sources = os.pathsep.join(str(folder / "src") for folder in PROJECTS.values())
    session.run("lint-imports", "--no-cache", env={"PYTHONPATH": sources})


@nox.session
def types(session):
    """Run mypy --strict on the source."""
    session.install("--no-compile", *group("types"), *declared(OURS, extras=True))
    session.run("mypy", "--strict")


@nox.session
def tests(session):
    """Run the tests of the four packages and those that cross them. Arguments go to pytest."""
    install_checkout(session, *group("test"), *declared(OURS, extras=True))
    session.run("pytest", *session.posargs)


@nox.session(allow_parallel=True)
def wheels(session):
    """Build each sdist into dist/, and each wheel from its sdist."""
    session.install(*group("build"))
    for old in DIST.glob("qualg_*"):
        old.unlink()
    for folder in PROJECTS.values():
        session.run("uv", "build", "--quiet", "--no-sources", "--python=python", "-o", DIST, folder)


def find_python(version):
    """An interpreter that really starts: pyenv has shims for versions that are not selected."""
    pyenv = Path(os.environ.get("PYENV_ROOT", "~/.pyenv")).expanduser()
    unselected = sorted(pyenv.glob(f"versions/{version}.*/bin/python"))
    for path in filter(None, [sys.executable, shutil.which(f"python{version}"), *unselected]):
        answer = subprocess.run([path, "--version"], capture_output=True, text=True)
        if answer.stdout.startswith(f"Python {version}."):
            return path
    return None


def tools(session):
    """The programs of the `wheels` session. Its uv fills a clean environment in a second."""
    return Path(session.cache_dir).resolve().parent / "wheels" / BIN


CELLS = [
    *(
        nox.param(version, subset, False, id=f"{version}-{subset}")
        for subset in reversed(SUBSETS)
        # The cells of `example` have all four packages too, and are the slowest.
        for version in (PYTHONS[-1:] if subset == "all" else PYTHONS)
    ),
    nox.param(PYTHONS[0], "example", True, id="lowest"),
]


@nox.session(venv_backend="none", requires=["wheels"], allow_parallel=True)
@nox.parametrize("version, subset, lowest", CELLS)
def matrix(session, version, subset, lowest):
    """Test a subset of the built wheels in a clean environment."""
    interpreter = find_python(version)
    if interpreter is None:
        session.skip(f"there is no Python {version} here")
    names = SUBSETS[subset]
    requirements = [next(DIST.glob(f"qualg_{name}-*.whl")) for name in names]
    if lowest:
        requirements += lowest_versions(names)
    folders = [PROJECTS[name] / "tests" for name in names]
    uv = tools(session) / "uv"
    with tempfile.TemporaryDirectory() as temporary, session.chdir(temporary):
        programs = Path(temporary, "venv", BIN)
        python = programs / "python"
        session.run(uv, "venv", "--quiet", "--python", interpreter, "venv")
        session.run(uv, "pip", "install", "-q", "--python", python, *requirements, *group("test"))
        listing = session.run(programs / "qualg", "plugins", silent=True)
        if set(re.findall(r"^(\w+) \(.*\)$", listing, re.MULTILINE)) != set(names) - {"core"}:
            session.error(f"the working plugins are not those of {names}:\n{listing}")
        if lowest:
            # A test skips itself if its extra does not import, which would hide a wrong bound.
            session.run(python, "-c", "import dask.distributed, matplotlib.pyplot, qutip")
        options = ["-q", "-p", "no:cacheprovider", "--basetemp=pytest", *session.posargs]
        session.run(python, "-m", "pytest", *options, *folders)


def copy_checkout(session, target):
    """A repository with the files as they are now, committed or not."""
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).split("\0"):
        if (ROOT / name).is_file():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, target / name)
    identity = ["-c", "user.name=nox", "-c", "user.email=nox@localhost"]
    for command in (["init", "-q"], ["add", "."], ["commit", "-q", "--no-gpg-sign", "-m", "Copy"]):
        session.run("git", "-C", target, *identity, *command, external=True)


def documented_installs():
    """The blocks of docs/install.md that install something."""
    page = (ROOT / "docs" / "install.md").read_text(encoding="utf-8")
    blocks = re.findall(r"^```sh\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    return [block for block in blocks if "pip install" in block]


def check_installed(session, programs, block):
    """Use what a block has installed, from a folder far from the source."""
    listing = session.run(programs / "qualg", "plugins", silent=True, external=True)
    for name in OURS[1:]:
        is_wanted = re.search(rf"qualg[-_]{name}|packages/\*", block) is not None
        if is_wanted != bool(re.search(rf"^{name} \(.*\)$", listing, re.MULTILINE)):
            session.error(f"the plugin {name} is not as the commands say:\n{listing}")
    if "povm (" in listing:
        job = [programs / "qualg", "povm", "--photons", "3"]
        output = session.run(*job, silent=True, external=True)
        # Two detectors that share up to six photons have 7 * 8 / 2 outcomes.
        if len(re.findall(r"^M", output, re.MULTILINE)) != 28:
            session.error(f"the main job did not print 28 elements:\n{output}")


@nox.session(allow_parallel=True)
def install(session):
    """Run each install command of docs/install.md in a new environment, and use the result."""
    session.install(*group("build"))
    blocks = documented_installs()
    if not blocks:
        session.error("docs/install.md has no install commands")
    for block in blocks:
        with tempfile.TemporaryDirectory() as temporary, session.chdir(temporary):
            clone, venv = Path(temporary, "clone"), Path(temporary, "venv")
            copy_checkout(session, clone)
            session.run("python", "-m", "venv", venv)
            variables = {
                "PATH": os.pathsep.join([str(venv / BIN), session.bin, os.environ["PATH"]]),
                "VIRTUAL_ENV": str(venv),
                "REPOSITORY": clone.as_uri(),
                "PIP_COMPILE": "0",
            }
            session.log(block)
            subprocess.run(["sh", "-ec", block], cwd=clone, env=os.environ | variables, check=True)
            check_installed(session, venv / BIN, block)


@nox.session(allow_parallel=True)
def perceval(session):
    """Compare POVMs and experiments with what Perceval and The Walrus simulate."""
    install_checkout(session, *group("test", "perceval", "walrus"))
    # The tests skip themselves without their peer, which must not count as a pass here.
    session.run("python", "-c", "import perceval, thewalrus.quantum, thewalrus.symplectic")
    files = [*sorted(ROOT.glob("tests/test_perceval*.py")), ROOT / "tests" / "test_walrus.py"]
    session.run("pytest", *files, *session.posargs)


@nox.session(venv_backend="none", allow_parallel=True)
def sequence(session):
    """Run a link with our POVM in SeQUeNCe, and compare its fidelity with our formula."""
    interpreter = find_python("3.12") or find_python("3.13")
    if interpreter is None:
        session.skip("SeQUeNCe needs Python 3.12 or 3.13, and there is neither here")
    requirements = [*(PROJECTS[name] for name in OURS), *group("test", "sequence")]
    with tempfile.TemporaryDirectory() as venv:
        python = Path(venv, BIN, "python")
        session.run(interpreter, "-m", "venv", venv)
        session.run(python, "-m", "pip", "install", "-q", "--no-compile", *requirements)
        # The tests skip themselves without SeQUeNCe, which must not count as a pass here.
        session.run(python, "-c", "import sequence")
        session.run(python, "-m", "pytest", "tests/test_sequence.py", *session.posargs)


@nox.session(allow_parallel=True)
def notebook(session):
    """Execute the example notebook."""
    install_checkout(session, *group("notebook"))
    copy = shutil.copy(ROOT / "examples" / "link.ipynb", session.create_tmp())
    session.run("jupyter", "execute", "--timeout=600", "--startup_timeout=300", copy)


@nox.session
def bench(session):
    """Time each job beside its peer. Arguments go to benchmarks/run.py."""
    session.install(*(PROJECTS[name] for name in OURS), *group("perceval"), "matplotlib")
    # Release 0.1.0 also installs a package named qualg, so it needs an environment of its own.
    old = Path(session.create_tmp()).resolve() / "old"
    python = old / BIN / "python"
    session.run("python", "-m", "venv", "--clear", old)
    session.run(python, "-m", "pip", "install", "-q", "qualg==0.1.0", "sympy", external=True)
    session.run("python", "benchmarks/run.py", "--old-python", python, *session.posargs)
