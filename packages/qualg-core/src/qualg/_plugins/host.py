"""Discovering plugins, and switching them on and off."""

from __future__ import annotations

import os
import sys
import threading
import warnings
from collections.abc import Callable
from functools import cached_property
from importlib.metadata import EntryPoint, entry_points

from qualg._plugins.hooks import GROUP, Plugin, PluginWarning
from qualg._plugins.loading import load
from qualg._plugins.registry import Registry, settle_names
from qualg._scalars.substitution import Bindings

_DISABLE_VARIABLE = "QUALG_DISABLE_PLUGINS"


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
        built = Registry(settle_names(switched))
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
        found = []
        for entry_point in entry_points(group=GROUP):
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
                self._loaded[key] = load(plugin, entry_point.load)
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


Bindings.integrators = lambda: registry().function_integrals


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
        _host.local[name] = load(Plugin(name), lambda: namespace)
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
