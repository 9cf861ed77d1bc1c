"""The plugin host, with real distributions in temporary folders and with plugins of a process."""

import os
import subprocess
import sys
import textwrap
import warnings
from types import SimpleNamespace

import pytest

from qualg import plugins
from qualg.integrate import integrate
from qualg.plugins import IntegrationRule, Pipeline, PluginWarning, hookimpl
from qualg.scalars import SingleVarFunctionScalar

HEADER = "from qualg.plugins import *\n"

# The integral of box(w) is 7, and `qualg double 4` prints 8.
GOOD = """
@hookimpl
def qualg_integration_rules():
    def box(factors, variable):
        return 7 if [str(factor) for factor in factors] == [f"box({variable})"] else None
    return [IntegrationRule("good.box", box)]

@hookimpl
def qualg_pipelines():
    def add_arguments(parser):
        parser.add_argument("number", type=int)
    return [Pipeline("double", "twice a number", add_arguments, lambda o: print(2 * o.number))]
"""

INTEGRATE = """
from qualg import plugins
from qualg.integrate import integrate
from qualg.scalars import SingleVarFunctionScalar
box = SingleVarFunctionScalar("box", "w")
"""


def hook(name, answer, parameters=""):
    return f"@hookimpl\ndef {name}({parameters}):\n    return {answer}\n"


def rule(name, value, priority=0):
    answer = f"[IntegrationRule({name!r}, lambda *_: {value}, {priority!r})]"
    return hook("qualg_integration_rules", answer)


def command(name, summary="a command"):
    return hook("qualg_pipelines", f"[Pipeline({name!r}, {summary!r}, id, id)]")


# The source of each broken plugin, and what its report must say.
BROKEN = {
    "raises": ("raise RuntimeError('no\\nlicense')", "RuntimeError: no license"),
    "exits": ("raise SystemExit(3)", "SystemExit: 3"),
    "syntax": ("def (", "SyntaxError"),
    "needy": ("import an_absent_module", "No module named 'an_absent_module'"),
    "signature": (hook("qualg_pipelines", "[]", "parser"), "'parser'"),
    "misspelled": (hook("qualg_pipeline", "[]"), "unknown hook 'qualg_pipeline'"),
    "unmarked": ("def qualg_pipelines(): return []", "marked with qualg.plugins.hookimpl"),
    "hook_raises": (hook("qualg_base_states", "1 / 0"), "ZeroDivisionError"),
    "no_mapping": (hook("qualg_base_states", "[int]"), "not a mapping"),
    "no_state": (hook("qualg_base_states", "{'x': int}"), "not a BaseState class"),
    "no_list": (hook("qualg_pipelines", "5"), "gave 5, not a list of Pipelines"),
    "priority": (rule("x", 0, "high"), "priority must be int, not 'high'"),
    "summary": (command("x", None), "summary must be str"),
    "option": (command("--x"), "must be one word"),
    "twice": (hook("qualg_pipelines", "[Pipeline('x', '', id, id)] * 2"), "command 'x' twice"),
    "a_thief": (rule("good.box", 0), "the integration rule 'good.box' is taken by 'good'"),
    "late": (command("double"), "the command 'double' is taken by 'good'"),
    "usurper": (command("plugins"), "the command 'plugins' is taken by 'qualg'"),
}


def distribute(folder, name, source, package=None):
    """Lay out a distribution as an installer would, and return its folder."""
    module = package or f"{name}_module"
    info = folder / f"{module}-2.5.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 2.5\n")
    (info / "entry_points.txt").write_text(f"[qualg]\n{name} = {module}\n")
    (folder / f"{module}.py").write_text(HEADER + source)
    return folder


def python(folders, *arguments, **variables):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))} | variables
    call = [sys.executable, *map(textwrap.dedent, arguments)]
    done = subprocess.run(call, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def crowd(tmp_path_factory):
    """One good plugin among all the broken ones."""
    folder = distribute(tmp_path_factory.mktemp("crowd"), "good", GOOD)
    for name, (source, _) in BROKEN.items():
        distribute(folder, name, source)
    return [folder]


@pytest.fixture(scope="module")
def listing(crowd):
    return python(crowd, "-m", "qualg", "plugins").stdout


@pytest.fixture(scope="module")
def program(crowd):
    """A program that makes the host settle its plugins several times."""
    steps = """
print(integrate(box))
plugins.disable("good")
plugins.installed()
plugins.enable("good")
print(integrate(2 * box))
"""
    return python(crowd, "-W", "always::UserWarning", "-c", INTEGRATE + steps)


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_plugin_is_listed_as_failed_and_warned_of_once(name, listing, program):
    cause = BROKEN[name][1]
    (line,) = (line for line in listing.splitlines() if line.startswith(f"{name} ("))
    assert line.startswith(f"{name} ({name}_module 2.5): failed: ")
    assert cause in line
    (warning,) = (line for line in program.stderr.splitlines() if f"plugin {name!r} f" in line)
    assert "PluginWarning" in warning
    assert cause in warning


def test_a_third_partys_rule_works_among_broken_plugins(program):
    assert program.stdout.split() == ["7", "14"]


def test_a_third_partys_command_works_among_broken_plugins(crowd, listing):
    assert "good (good_module 2.5)\n  integration rules: good.box\n  pipelines: double\n" in listing
    done = python(crowd, "-m", "qualg", "double", "21")
    assert done.stdout == "42\n"
    lines = done.stderr.splitlines()
    assert len(lines) == len(BROKEN)
    assert all(line.startswith("qualg: warning: the qualg plugin") for line in lines)


def test_nothing_depends_on_the_order_of_discovery(tmp_path):
    folders = [
        distribute(tmp_path / "1", "one", rule("second", 2) + command("shared")),
        distribute(tmp_path / "2", "two", rule("first", 1)),
        distribute(tmp_path / "3", "three", command("shared")),
        distribute(tmp_path / "4", "two", rule("earliest", 4), package="two_rival"),
    ]
    report = "print(integrate(box), [(p.package, p.status) for p in plugins.installed()])"
    forward, backward = (python(f, "-c", INTEGRATE + report) for f in (folders, folders[::-1]))
    assert (forward.stdout, forward.stderr) == (backward.stdout, backward.stderr)
    assert forward.stdout.startswith("1 ")
    assert "the command 'shared' is taken by 'one'" in forward.stderr
    assert "the name 'two' is taken by two_module" in forward.stderr


def test_discovery_is_lazy_and_happens_once(tmp_path):
    folder = distribute(tmp_path, "good", GOOD + hook("qualg_base_states", "print('asked')"))
    steps = """
print("imported")
print(integrate(box))
plugins.disable("good")
plugins.enable("good")
print(integrate(box))
"""
    assert python([folder], "-c", INTEGRATE + steps).stdout == "imported\nasked\n7\n7\n"


def test_a_plugin_that_the_environment_switches_off_is_never_imported(tmp_path):
    distribute(tmp_path, "loud", "print('imported')\n" + GOOD)
    distribute(tmp_path, "bad", "raise RuntimeError")
    off = {"QUALG_DISABLE_PLUGINS": "loud, bad"}
    done = python([tmp_path], "-m", "qualg", "plugins", **off)
    assert "loud (loud_module 2.5): switched off" in done.stdout
    assert "imported" not in done.stdout
    assert done.stderr == ""
    steps = "plugins.enable('loud'); print(integrate(box))"
    assert python([tmp_path], "-c", INTEGRATE + steps, **off).stdout.split() == ["imported", "7"]


@pytest.mark.parametrize("first", ["", "import eager_module"])
def test_a_plugin_may_compute_while_it_is_imported(first, tmp_path):
    distribute(tmp_path, "good", GOOD)
    distribute(tmp_path, "eager", INTEGRATE + "area = integrate(box)\n" + rule("eager", "area + 1"))
    done = python([tmp_path], "-c", first + INTEGRATE + "print(integrate(box))")
    assert (done.stdout, done.stderr) == ("8\n", "")


# Plugins of this process

BOX = SingleVarFunctionScalar("box", "w")


def with_rules(*rules):
    return SimpleNamespace(qualg_integration_rules=hookimpl(lambda: rules))


def constant(value, name="notebook.constant", priority=0):
    return IntegrationRule(name, lambda factors, variable: value, priority)


def find(name):
    (plugin,) = (plugin for plugin in plugins.installed() if plugin.name == name)
    return plugin


@pytest.fixture
def tidy():
    yield
    for plugin in plugins.installed():
        if plugin.package is None:
            plugins.unregister(plugin.name)


def test_a_plugin_can_be_registered_replaced_and_removed(tidy):
    plugins.register("notebook", with_rules(constant(3)))
    assert integrate(BOX) == 3
    plugins.register("notebook", with_rules(constant(4)))
    assert integrate(BOX) == 4
    plugins.unregister("notebook")
    assert "notebook" not in [plugin.name for plugin in plugins.installed()]


def test_switching_a_plugin_off_changes_results_at_once(tidy):
    plugins.register("low", with_rules(constant(1, "a")))
    plugins.register("high", with_rules(constant(2, "b", priority=1)))
    assert integrate(BOX) == 2
    plugins.disable("high")
    assert (integrate(BOX), find("high").status) == (1, "off")
    plugins.enable("high")
    assert (integrate(BOX), find("high").status) == (2, "working")


def test_a_broken_plugin_of_this_process_can_be_mended(tidy):
    with pytest.warns(PluginWarning, match="'draft' failed to load: .* not a list of Integration"):
        plugins.register("draft", with_rules("a rule"))
    assert find("draft").status == "failed"
    with warnings.catch_warnings(action="error"):
        plugins.register("draft", with_rules(constant(5)))
    assert integrate(BOX) == 5


def test_a_rule_that_leaves_the_variable_is_named(tidy):
    plugins.register("notebook", with_rules(constant(BOX)))
    with pytest.raises(ValueError, match=r"'notebook\.constant' left w"):
        integrate(BOX)


@pytest.mark.parametrize("manage", [plugins.disable, plugins.enable, plugins.unregister])
def test_an_unknown_name_is_refused(manage):
    with pytest.raises(ValueError, match="no plugin 'nobody'"):
        manage("nobody")


def test_bad_arguments_are_refused():
    with pytest.raises(TypeError, match="name must be a str"):
        plugins.register(with_rules(), "notebook")
    with pytest.raises(TypeError, match=r"Pipeline\.run must be Callable, not None"):
        Pipeline("job", "a job", print, None)
