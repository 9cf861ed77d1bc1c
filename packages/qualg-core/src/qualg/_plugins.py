"""The plugin host: discovery, and keeping a broken plugin away from the others."""

from __future__ import annotations

import os
import re
import sys
import threading
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import pluggy

from qualg._linear.base import BaseState

if TYPE_CHECKING:
    from argparse import ArgumentParser, Namespace
    from importlib.metadata import EntryPoint

    from qualg._scalars.expression import Scalar

_GROUP = "qualg"
_DISABLE_VARIABLE = "QUALG_DISABLE_PLUGINS"
_CORE_COMMANDS = ("plugins",)

hookimpl = pluggy.HookimplMarker(_GROUP)
_hookspec = pluggy.HookspecMarker(_GROUP)


class PluginWarning(UserWarning):
    """A plugin failed to load. The others go on working."""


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


class _Hooks:
    @_hookspec
    def qualg_base_states(self) -> Any:
        """Return a mapping from names, which saved files use, to subclasses of BaseState."""

    @_hookspec
    def qualg_integration_rules(self) -> Any:
        """Return a list of IntegrationRules."""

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
    base_states: Mapping[str, type[BaseState]] = field(default_factory=dict)
    integration_rules: tuple[IntegrationRule, ...] = ()
    pipelines: tuple[Pipeline, ...] = ()


class Registry:
    """What the working plugins offer together. A new one is made whenever they change."""

    def __init__(self, plugins: list[Plugin]) -> None:
        self.plugins = plugins
        self.working = {plugin.name: plugin for plugin in plugins if plugin.status == "working"}
        working = self.working.values()
        rules = [rule for plugin in working for rule in plugin.integration_rules]
        self.integration_rules = sorted(rules, key=lambda rule: (-rule.priority, rule.name))
        self.pipelines = {line.name: line for plugin in working for line in plugin.pipelines}
        self.saved_types: dict[str, tuple[Any, Plugin]] = {
            name: (kind, plugin) for plugin in working for name, kind in _types(plugin).items()
        }


def _types(plugin: Plugin) -> dict[str, type]:
    results = {line.name: line.result_type for line in plugin.pipelines if line.result_type}
    return {**plugin.base_states, **results}


def _claims(plugin: Plugin) -> list[tuple[str, str]]:
    return [
        *(("type", name) for name in plugin.base_states),
        *(("type", line.name) for line in plugin.pipelines if line.result_type),
        *(("integration rule", rule.name) for rule in plugin.integration_rules),
        *(("command", line.name) for line in plugin.pipelines),
    ]


def _failed(plugin: Plugin, error: str) -> Plugin:
    return Plugin(plugin.name, plugin.package, plugin.version, "failed", " ".join(error.split()))


def _load(plugin: Plugin, get_namespace: Callable[[], Any]) -> Plugin:
    try:
        return _ask_hooks(plugin, get_namespace())
    except (Exception, SystemExit) as error:
        return _failed(plugin, f"{type(error).__name__}: {error}")


def _ask_hooks(plugin: Plugin, namespace: object) -> Plugin:
    # A manager of its own keeps one plugin's fault from stopping the hooks of the others.
    manager = pluggy.PluginManager(_GROUP)
    manager.add_hookspecs(_Hooks)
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
    for (kind, name), count in Counter(_claims(loaded)).items():
        if count > 1:
            raise ValueError(f"it registers the {kind} {name!r} twice")
    return loaded


def _base_states(answers: list[Any]) -> dict[str, type[BaseState]]:
    states: dict[str, type[BaseState]] = {}
    for answer in answers:
        if not isinstance(answer, Mapping):
            raise TypeError(f"qualg_base_states gave {answer!r}, not a mapping of names to classes")
        states.update(answer)
    for name, kind in states.items():
        if not (isinstance(name, str) and isinstance(kind, type) and issubclass(kind, BaseState)):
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


def _settle_names(plugins: list[Plugin]) -> list[Plugin]:
    """Fail the plugins that claim a taken name, by a rule that ignores the order of discovery.

    A name belongs to the plugin that it starts with (`qudit.qubit` to `qudit`), and any other
    to the first claimant: installed plugins before those of this process, then by alphabet.
    """
    ordered = sorted(
        plugins,
        key=lambda p: (p.package is None, p.name, p.package != f"qualg-{p.name}", p.package or ""),
    )
    owners = {("command", name): "qualg" for name in _CORE_COMMANDS}
    for plugin in ordered:
        for claim in _claims(plugin):
            if claim[1].partition(".")[0] == plugin.name and plugin.package is not None:
                owners.setdefault(claim, plugin.name)
    settled: list[Plugin] = []
    for plugin in ordered:
        taken = [
            claim for claim in _claims(plugin) if owners.get(claim, plugin.name) != plugin.name
        ]
        namesake = next((other for other in settled if other.name == plugin.name), None)
        if namesake is not None and plugin.status == "working":
            plugin = _failed(plugin, f"the name {plugin.name!r} is taken by {namesake.package}")
        elif taken:
            kind, name = taken[0]
            plugin = _failed(plugin, f"the {kind} {name!r} is taken by {owners[kind, name]!r}")
        owners |= dict.fromkeys(_claims(plugin), plugin.name)
        settled.append(plugin)
    return settled


def _is_being_imported(module: str) -> bool:
    """Whether a module, or a package above it, has begun to run and not yet finished."""
    parts = module.split(".")
    modules = (sys.modules.get(".".join(parts[: end + 1])) for end in range(len(parts)))
    return any(getattr(getattr(m, "__spec__", None), "_initializing", False) for m in modules)


class _Host:
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.current: Registry | None = None
        self.local: dict[str, Plugin] = {}
        self.off = set(os.environ.get(_DISABLE_VARIABLE, "").replace(",", " ").split())
        self._loaded: dict[tuple[str, str | None], Plugin | None] = {}
        self._reported: set[tuple[str, str | None]] = set()

    def build(self) -> Registry:
        found = [self._installed(*entry) for entry in self.entry_points]
        plugins = [plugin for plugin in (*found, *self.local.values()) if plugin is not None]
        switched = [
            Plugin(p.name, p.package, p.version, "off") if p.name in self.off else p
            for p in plugins
        ]
        built = Registry(_settle_names(switched))
        if None in found:
            # A plugin computes while it is imported. It gets the others, and joins them later.
            return built
        self.current = built
        for plugin in built.plugins:
            if plugin.error and (plugin.name, plugin.error) not in self._reported:
                self._reported.add((plugin.name, plugin.error))
                message = f"the qualg plugin {plugin.name!r} failed to load: {plugin.error}"
                warnings.warn(message, PluginWarning, stacklevel=1)
        return built

    @cached_property
    def entry_points(self) -> list[tuple[Plugin, EntryPoint]]:
        """The installed plugins, still empty, in an order that no file system has a say in."""
        from importlib.metadata import entry_points

        found = []
        for entry_point in entry_points(group=_GROUP):
            assert entry_point.dist is not None
            metadata = entry_point.dist.metadata
            plugin = Plugin(entry_point.name, metadata["Name"], metadata["Version"])
            found.append((plugin, entry_point))
        return sorted(found, key=lambda entry: (entry[0].name, entry[0].package))

    def _installed(self, plugin: Plugin, entry_point: EntryPoint) -> Plugin | None:
        """The loaded plugin, or None if it is halfway through loading."""
        key = plugin.name, plugin.package
        if key not in self._loaded:
            if plugin.name in self.off:
                return plugin
            if _is_being_imported(entry_point.value.partition(":")[0]):
                return None
            self._loaded[key] = None
            try:
                self._loaded[key] = _load(plugin, entry_point.load)
            except KeyboardInterrupt:
                del self._loaded[key]
                raise
        return self._loaded[key]


_host = _Host()


def registry() -> Registry:
    """The working plugins. They are discovered on the first call."""
    if (current := _host.current) is not None:
        return current
    with _host.lock:
        return _host.current or _host.build()


def installed() -> list[Plugin]:
    """Return every plugin, working or not."""
    return list(registry().plugins)


def register(name: str, namespace: object) -> None:
    """Add a plugin for this process: a module or an object with hooks marked by `hookimpl`.

    Registering a name again replaces the earlier one, so a notebook cell can be run twice.
    """
    if not isinstance(name, str):
        raise TypeError(f"a plugin's name must be a str, not {name!r}")
    with _host.lock:
        _host.local[name] = _load(Plugin(name), lambda: namespace)
        _host.current = None
        _host.build()


def unregister(name: str) -> None:
    """Remove a plugin that `register` added."""
    with _host.lock:
        if _host.local.pop(name, None) is None:
            raise ValueError(f"no plugin {name!r} was registered in this process")
        _host.current = None


def disable(name: str) -> None:
    """Switch a plugin off. To keep it from being imported, set QUALG_DISABLE_PLUGINS."""
    _switch(name, _host.off.add)


def enable(name: str) -> None:
    """Switch a plugin on again."""
    _switch(name, _host.off.discard)


def _switch(name: str, change: Callable[[str], None]) -> None:
    with _host.lock:
        names = {plugin.name for plugin, _ in _host.entry_points} | _host.local.keys()
        if name not in names:
            raise ValueError(f"there is no plugin {name!r}; there are {sorted(names)}")
        change(name)
        _host.current = None
