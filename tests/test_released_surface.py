"""What a release made public stays public: the surface may grow, and never shrinks.

At a release, `python tests/test_released_surface.py` writes the surface anew.
"""

import argparse
import importlib
import inspect
import json
import pkgutil
from pathlib import Path

import pytest

import qualg

RELEASED = Path(__file__).with_name("data") / "surface.json"
PACKAGES = ["qualg", "qualg_qudit", "qualg_fock", "qualg_povm"]
# Python writes these into a class by itself, and differently in each version.
BOOKKEEPING = {"__subclasshook__", "__replace__", "__getstate__", "__setstate__", "__class__"}
PAPER_PROTOCOL = {"_compatible", "_bra_str", "_vector_index"}


def public_modules():
    for package in map(importlib.import_module, PACKAGES):
        yield package
        for found in pkgutil.iter_modules(package.__path__):
            if not found.name.startswith("_"):
                yield importlib.import_module(f"{package.__name__}.{found.name}")


def parameters(function):
    """Each parameter as `name`, `name=default`, `*name` or `**name`; `.name` is keyword-only."""
    marks = {
        "VAR_POSITIONAL": "*",
        "VAR_KEYWORD": "**",
        "KEYWORD_ONLY": ".",
        "POSITIONAL_ONLY": "/",
    }
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return ""
    return " ".join(
        marks.get(p.kind.name, "") + p.name + ("" if p.default is p.empty else f"={default(p)}")
        for p in listed
    )


def default(parameter):
    return repr(parameter.default).replace(" ", "")


def members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("qualg")]
    for name in sorted({name for base in ours for name in vars(base)} - BOOKKEEPING):
        member = getattr(kind, name, None)
        if name.startswith("__"):
            # An operator is called through syntax, so only its presence counts.
            if callable(member) and name not in ("__init__", "__new__"):
                yield name, ""
        elif not name.startswith("_") or name.endswith("_") or name in PAPER_PROTOCOL:
            yield name, parameters(member) if callable(member) else ""


def flags():
    for plugin in qualg.plugins.installed():
        for pipeline in plugin.pipelines:
            pipeline.add_arguments(parser := argparse.ArgumentParser())
            for action in parser._actions:
                for flag in action.option_strings:
                    choices = [f"{flag} {choice}" for choice in action.choices or ()]
                    for usage in (flag, *choices):
                        yield f"qualg {pipeline.name} {usage}", f"nargs={action.nargs}"


def surface():
    found = dict(flags())
    for module in public_modules():
        for name in module.__all__:
            path, value = f"{module.__name__}.{name}", getattr(module, name)
            is_code = inspect.isfunction(value) or inspect.isclass(value)
            found[path] = parameters(value) if is_code else ""
            if inspect.isclass(value):
                found |= {f"{path}.{member}": call for member, call in members(value)}
    # Users get these from functions, and never construct one.
    for name in ("POVM", "Heralded", "HeraldedArrays"):
        found[f"qualg_povm.{name}"] = ""
    return found


def accepts(now, before):
    """Whether every call that fitted the parameters `before` means the same with those `now`."""
    old, new = before.split(), now.split()
    in_order = [p for p in old if not p.startswith((".", "**"))]
    by_name = [p.lstrip(".") for p in old if p not in in_order]
    rest = [p.lstrip(".") for p in new[len(in_order) :]]

    def same(was, parameter):
        return was in (parameter, parameter.partition("=")[0])

    return not old or (
        len(new) >= len(in_order)
        and all(map(same, in_order, new))
        and all(any(same(was, p) for p in rest) for was in by_name)
        and all("=" in p or p.startswith("*") or p in by_name for p in rest)
    )


def test_the_released_surface_is_all_there():
    released, now = json.loads(RELEASED.read_text("utf-8")), surface()
    assert sorted(released.keys() - now.keys()) == []
    assert {name: now[name] for name, was in released.items() if not accepts(now[name], was)} == {}


@pytest.mark.parametrize(
    ("now", "is_compatible"),
    [
        ("a b=1 c=2 .k=0 .more=1", True),
        ("a=0 b=1 k=0", True),
        ("a .k=0", False),
        ("a b=2 .k=0", False),
        ("b=1 a .k=0", False),
        ("a b=1", False),
        ("a b=1 .k=0 .more", False),
    ],
)
def test_parameters_may_only_grow(now, is_compatible):
    assert accepts(now, "a b=1 .k=0") == is_compatible


if __name__ == "__main__":
    RELEASED.write_text(json.dumps(surface(), indent=0, sort_keys=True) + "\n", "utf-8")
