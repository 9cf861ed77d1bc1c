"""The only place where core names a plugin: to say which package to install."""

from __future__ import annotations

import importlib
from collections.abc import Collection
from types import ModuleType

_PACKAGES = {"qudit": "qualg-qudit", "fock": "qualg-fock", "povm": "qualg-povm"}


class MissingPluginError(ImportError, ValueError):
    """What was asked for needs a plugin that is absent, switched off or broken."""


def missing(purpose: str, package: str) -> MissingPluginError:
    """The error that says which package `purpose` needs."""
    return MissingPluginError(
        f"{purpose} needs the package {package}: install it, or run `qualg plugins` to see"
        " whether it is switched off or has failed"
    )


def forward(path: str, plugin: str) -> ModuleType:
    """The package that stands behind one of the paper's import paths."""
    module = f"qualg_{plugin}"
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if error.name != module:
            raise
        raise missing(path, _PACKAGES[plugin]) from None


def require_integration_rules(working_plugins: Collection[str]) -> None:
    """Without the basic rules, an integral left undone would look like a result."""
    if "fock" not in working_plugins:
        raise missing("integrating over a continuous variable", _PACKAGES["fock"])


def require_command(command: str) -> None:
    """Raise if an absent command is one of ours."""
    if command == "povm":
        raise missing(f"the command {command!r}", _PACKAGES[command])
