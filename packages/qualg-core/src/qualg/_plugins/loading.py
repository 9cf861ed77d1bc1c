"""Asking one plugin for its offers, so that its faults stay its own."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import pluggy

from qualg._plugins.hooks import GROUP, Hooks, IntegrationRule, Pipeline, Plugin, StateKind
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
        base_states=_base_states(manager.hook.qualg_base_states()),
        integration_rules=_instances(manager.hook.qualg_integration_rules, IntegrationRule),
        pipelines=_instances(manager.hook.qualg_pipelines, Pipeline),
    )
    for (kind, name), count in Counter(claims(loaded)).items():
        if count > 1:
            raise ValueError(f"it registers the {kind} {name!r} twice")
    return loaded


def _base_states(answers: list[Any]) -> dict[str, type]:
    states: dict[str, type] = {}
    for answer in answers:
        if not isinstance(answer, Mapping):
            raise TypeError(f"qualg_base_states gave {answer!r}, not a mapping of names to classes")
        states.update(answer)
    for name, kind in states.items():
        if not (isinstance(name, str) and isinstance(kind, type) and issubclass(kind, StateKind)):
            raise TypeError(f"qualg_base_states gave {name!r}: {kind!r}, not a BaseState class")
    return states


def _instances(hook: pluggy.HookCaller, kind: type) -> tuple[Any, ...]:
    items: list[Any] = []
    for answer in hook():
        listed = list(answer) if isinstance(answer, Iterable) else [None]
        if not all(isinstance(item, kind) for item in listed):
            raise TypeError(f"{hook.name} gave {answer!r}, not a list of {kind.__name__}s")
        items += listed
    return tuple(items)
