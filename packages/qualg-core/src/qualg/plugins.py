"""What a plugin needs from the host, and what a user needs to manage plugins."""

from qualg._plugins.companions import MissingPluginError
from qualg._plugins.hooks import IntegrationRule, Pipeline, Plugin, PluginWarning, hookimpl
from qualg._plugins.host import disable, enable, installed, register, unregister

__all__ = [
    "IntegrationRule",
    "MissingPluginError",
    "Pipeline",
    "Plugin",
    "PluginWarning",
    "disable",
    "enable",
    "hookimpl",
    "installed",
    "register",
    "unregister",
]
