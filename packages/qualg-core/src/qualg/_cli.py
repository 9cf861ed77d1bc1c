"""The `qualg` command: a shell for the pipelines that plugins register."""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from qualg._plugins import companions
from qualg._plugins.hooks import Pipeline, Plugin
from qualg._plugins.host import registry
from qualg._version import __version__

_USER_ERRORS = (ValueError, TypeError, OSError, ImportError, MemoryError, ArithmeticError)
_EXIT_BAD_INPUT, _EXIT_INTERRUPTED, _EXIT_BROKEN_PIPE = 2, 130, 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_EXIT_BAD_INPUT, f"{self.prog}: error: {' '.join(message.split())}\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    parser = _Parser(prog="qualg", description="Symbolic algebra for quantum information.")
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            _run(parser, arguments)
            sys.stdout.flush()
        except BrokenPipeError:
            # Python flushes once more as it exits, which must not fail again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return _EXIT_BROKEN_PIPE
        except KeyboardInterrupt:
            return _EXIT_INTERRUPTED
        except _USER_ERRORS as error:
            parser.error(str(error) or type(error).__name__)
    return 0


def _run(parser: _Parser, arguments: list[str]) -> None:
    listing = Pipeline("plugins", "list the plugins and what each registers", _nothing, _list)
    pipelines = {**registry().pipelines, listing.name: listing}
    parser.add_argument("--version", action="version", version=f"qualg {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    chosen = next((word for word in arguments if not word.startswith("-")), None)
    if chosen is not None and chosen not in pipelines:
        companions.require_command(chosen)
    for name, pipeline in sorted(pipelines.items()):
        summary = pipeline.summary
        command = commands.add_parser(name, help=summary.replace("%", "%%"), description=summary)
        # Only the chosen pipeline's code runs, so a fault in another cannot get in the way.
        if name == chosen:
            pipeline.add_arguments(command)
    options = parser.parse_args(arguments)
    if chosen is None:
        parser.print_help()
    else:
        pipelines[chosen].run(options)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"qualg: warning: {message}", file=sys.stderr)


def _nothing(parser: argparse.ArgumentParser) -> None:
    """`qualg plugins` takes no arguments."""


def _list(options: argparse.Namespace) -> None:
    print("\n".join(map(_describe, registry().plugins)) or "No plugins are installed.")


def _describe(plugin: Plugin) -> str:
    source = f"{plugin.package} {plugin.version}" if plugin.package else "this process"
    heading = f"{plugin.name} ({source})"
    if plugin.status != "working":
        return f"{heading}: failed: {plugin.error}" if plugin.error else f"{heading}: switched off"
    offers = {
        "base states": [f"{name} ({kind.__name__})" for name, kind in plugin.base_states.items()],
        "integration rules": [rule.name for rule in plugin.integration_rules],
        "pipelines": [pipeline.name for pipeline in plugin.pipelines],
    }
    return heading + "".join(f"\n  {k}: {', '.join(names)}" for k, names in offers.items() if names)
