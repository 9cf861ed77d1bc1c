"""The `qualg` command: a shell for the pipelines that plugins register."""

from __future__ import annotations

import argparse
import contextlib
import errno
import io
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

    def _print_message(self, message: str, file: Any = None) -> None:
        # Left alone, argparse reports success for a help text that it could not write.
        if file is sys.stdout:
            file.write(message)
        else:
            super()._print_message(message, file)


class _ClosedOutput(io.StringIO):
    """Stands for the stdout of a process that has none, where `print` would fail silently."""

    def write(self, text: str) -> NoReturn:
        raise OSError(errno.EBADF, "stdout is closed")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    parser = _Parser(prog="qualg", description="Symbolic algebra for quantum information.")
    with warnings.catch_warnings(), contextlib.redirect_stdout(sys.stdout or _ClosedOutput()):
        warnings.showwarning = _show_warning
        try:
            try:
                _run(parser, arguments)
            finally:
                _flush_output()
        except BrokenPipeError:
            return _EXIT_BROKEN_PIPE
        except KeyboardInterrupt:
            return _EXIT_INTERRUPTED
        except _USER_ERRORS as error:
            parser.error(str(error) or type(error).__name__)
    return 0


def _flush_output() -> None:
    try:
        sys.stdout.flush()
    except OSError as error:
        # Python flushes once more as it exits, which must not fail again.
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        raise OSError(error.errno, error.strerror, "stdout") from None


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
    if sys.stderr:  # `print` would fall back on stdout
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
