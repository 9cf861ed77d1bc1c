"""What a plugin needs from the host, and what a user needs to manage plugins."""

from qualg._companions import MissingPluginError
from qualg._plugins import (
    IntegrationRule,
    Pipeline,
    Plugin,
    PluginWarning,
    disable,
    enable,
    hookimpl,
    installed,
    register,
    unregister,
)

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
