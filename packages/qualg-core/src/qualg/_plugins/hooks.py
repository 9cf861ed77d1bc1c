"""What a plugin can offer."""

from __future__ import annotations

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import pluggy

from qualg._scalars.scalar import Scalar

GROUP = "qualg"

hookimpl = pluggy.HookimplMarker(GROUP)
_hookspec = pluggy.HookspecMarker(GROUP)


class PluginWarning(UserWarning):
    """A plugin failed to load. The others go on working."""


class StateKind:
    """What marks a class of base states for this layer, which lies below `BaseState`."""

    __slots__ = ()


class OperatorKind:
    """The same for `BaseOperator`."""

    __slots__ = ()


def _check_fields(owner: object, **kinds: Any) -> None:
    # The host sorts and prints these fields for all plugins at once, so none may be malformed.
    for name, kind in kinds.items():
        if not isinstance(value := getattr(owner, name), kind):
            wanted = getattr(kind, "__name__", kind)
            raise TypeError(f"{type(owner).__name__}.{name} must be {wanted}, not {value!r}")


@dataclass(frozen=True)
class IntegrationRule:
    """A way to integrate a product over one variable.

    `apply(factors, variable)` gets the factors that depend on the variable, and returns the
    integral, or None if the rule does not fit. Rules are tried by falling priority, then by name.
    """

    name: str
    apply: Callable[[tuple[Scalar, ...], str], Any]
    priority: int = 0

    def __post_init__(self) -> None:
        _check_fields(self, name=str, apply=Callable, priority=int)


@dataclass(frozen=True)
class Pipeline:
    """A calculation with its subcommand, `qualg <name>`.

    If `result_type` has `_to_data_` and `_from_data_`, `qualg.save` can store its instances.
    """

    name: str
    summary: str
    add_arguments: Callable[[ArgumentParser], None]
    run: Callable[[Namespace], None]
    result_type: type | None = None

    def __post_init__(self) -> None:
        _check_fields(
            self,
            name=str,
            summary=str,
            add_arguments=Callable,
            run=Callable,
            result_type=type | None,
        )
        if not re.fullmatch(r"\w[\w.-]*", self.name):
            raise ValueError(f"Pipeline.name must be one word, not {self.name!r}")


class Hooks:
    @_hookspec
    def qualg_base_states(self) -> Any:
        """Return a mapping from names, which saved files use, to subclasses of BaseState."""

    @_hookspec
    def qualg_base_operators(self) -> Any:
        """Return a mapping from names, which saved files use, to subclasses of BaseOperator."""

    @_hookspec
    def qualg_integration_rules(self) -> Any:
        """Return a list of IntegrationRules."""

    @_hookspec
    def qualg_saved_types(self) -> Any:
        """Return a mapping from names, which saved files use, to other classes to save."""

    @_hookspec
    def qualg_function_integrals(self) -> Any:
        """Return a list of callables that integrate a product of functions over the real line."""

    @_hookspec
    def qualg_pipelines(self) -> Any:
        """Return a list of Pipelines."""


@dataclass(frozen=True)
class Plugin:
    """What is known of one plugin. `package` is None for one registered in this process."""

    name: str
    package: str | None = None
    version: str | None = None
    status: Literal["working", "failed", "off"] = "working"
    error: str | None = None
    base_states: Mapping[str, type[Any]] = field(default_factory=dict)
    integration_rules: tuple[IntegrationRule, ...] = ()
    pipelines: tuple[Pipeline, ...] = ()
    saved_types: Mapping[str, type[Any]] = field(default_factory=dict)
    function_integrals: tuple[Callable[..., Any], ...] = ()
    base_operators: Mapping[str, type[Any]] = field(default_factory=dict)
