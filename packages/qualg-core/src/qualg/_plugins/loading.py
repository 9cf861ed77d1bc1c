"""Asking one plugin for its offers, so that its faults stay its own."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import pluggy

from qualg._plugins.hooks import (
    GROUP,
    Hooks,
    IntegrationRule,
    OperatorKind,
    Pipeline,
    Plugin,
    StateKind,
)
from qualg._plugins.registry import claims, failed


def load(plugin: Plugin, get_namespace: Callable[[], Any]) -> Plugin:
    try:
        return _ask_hooks(plugin, get_namespace())
    except (Exception, SystemExit) as error:
        return failed(plugin, f"{type(error).__name__}: {error}")


def _ask_hooks(plugin: Plugin, namespace: object) -> Plugin:
    # A manager of its own keeps one plugin's fault from stopping the hooks of the others.
    manager = pluggy.PluginManager(GROUP)
    manager.add_hookspecs(Hooks)
    manager.register(namespace, plugin.name)
    manager.check_pending()
    if not manager.get_hookcallers(namespace):
        raise ValueError("it has no function marked with qualg.plugins.hookimpl")
    loaded = replace(
        plugin,
        base_states=_classes(manager.hook.qualg_base_states, _is_state, "a BaseState class"),
        base_operators=_classes(
            manager.hook.qualg_base_operators, _is_operator, "a BaseOperator class"
        ),
        saved_types=_classes(manager.hook.qualg_saved_types, _is_saved, "a class with _from_data_"),
        function_integrals=_instances(manager.hook.qualg_function_integrals, Callable),
        integration_rules=_instances(manager.hook.qualg_integration_rules, IntegrationRule),
        pipelines=_instances(manager.hook.qualg_pipelines, Pipeline),
    )
    for (kind, name), count in Counter(claims(loaded)).items():
        if count > 1:
            raise ValueError(f"it registers the {kind} {name!r} twice")
    return loaded


def _is_state(kind: type) -> bool:
    return issubclass(kind, StateKind)


def _is_operator(kind: type) -> bool:
    return issubclass(kind, OperatorKind)


def _is_saved(kind: type) -> bool:
    return hasattr(kind, "_to_data_") and hasattr(kind, "_from_data_")


def _classes(hook: pluggy.HookCaller, fits: Callable[[type], bool], wanted: str) -> dict[str, type]:
    classes: dict[str, type] = {}
    for answer in hook():
        if not isinstance(answer, Mapping):
            raise TypeError(f"{hook.name} gave {answer!r}, not a mapping of names to classes")
        classes.update(answer)
    for name, kind in classes.items():
        if not (isinstance(name, str) and isinstance(kind, type) and fits(kind)):
            raise TypeError(f"{hook.name} gave {name!r}: {kind!r}, not {wanted}")
    return classes


def _instances(hook: pluggy.HookCaller, kind: Any) -> tuple[Any, ...]:
    items: list[Any] = []
    for answer in hook():
        listed = list(answer) if isinstance(answer, Iterable) else [None]
        if not all(isinstance(item, kind) for item in listed):
            raise TypeError(f"{hook.name} gave {answer!r}, not a list of {kind.__name__}s")
        items += listed
    return tuple(items)
