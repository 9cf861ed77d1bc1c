"""What the plugins offer together, and which of them gets a name that two claim."""

from typing import Any

from qualg._plugins.hooks import Plugin

_CORE_COMMANDS = ("plugins",)


class Registry:
    """What the working plugins offer together. A new one is made whenever they change."""

    def __init__(self, plugins: list[Plugin]) -> None:
        self.plugins = plugins
        self.working = {plugin.name: plugin for plugin in plugins if plugin.status == "working"}
        working = self.working.values()
        rules = [rule for plugin in working for rule in plugin.integration_rules]
        self.integration_rules = sorted(rules, key=lambda rule: (-rule.priority, rule.name))
        self.function_integrals = [f for plugin in working for f in plugin.function_integrals]
        self.pipelines = {line.name: line for plugin in working for line in plugin.pipelines}
        self.saved_types: dict[str, tuple[Any, Plugin]] = {
            name: (kind, plugin) for plugin in working for name, kind in _types(plugin).items()
        }


def _types(plugin: Plugin) -> dict[str, type]:
    results = {line.name: line.result_type for line in plugin.pipelines if line.result_type}
    return {**plugin.base_states, **plugin.base_operators, **plugin.saved_types, **results}


def claims(plugin: Plugin) -> list[tuple[str, str]]:
    return [
        *(("type", name) for name in (*plugin.base_states, *plugin.base_operators)),
        *(("type", name) for name in plugin.saved_types),
        *(("type", line.name) for line in plugin.pipelines if line.result_type),
        *(("integration rule", rule.name) for rule in plugin.integration_rules),
        *(("command", line.name) for line in plugin.pipelines),
    ]


def failed(plugin: Plugin, error: str) -> Plugin:
    return Plugin(plugin.name, plugin.package, plugin.version, "failed", " ".join(error.split()))


def settle_names(plugins: list[Plugin]) -> list[Plugin]:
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
        for claim in claims(plugin):
            if claim[1].partition(".")[0] == plugin.name and plugin.package is not None:
                owners.setdefault(claim, plugin.name)
    settled: list[Plugin] = []
    for plugin in ordered:
        taken = [claim for claim in claims(plugin) if owners.get(claim, plugin.name) != plugin.name]
        namesake = next((other for other in settled if other.name == plugin.name), None)
        if namesake is not None and plugin.status == "working":
            plugin = failed(plugin, f"the name {plugin.name!r} is taken by {namesake.package}")
        elif taken:
            kind, name = taken[0]
            plugin = failed(plugin, f"the {kind} {name!r} is taken by {owners[kind, name]!r}")
        owners |= dict.fromkeys(claims(plugin), plugin.name)
        settled.append(plugin)
    return settled
