"""Chooses the command and gives the exit status: 0 when done, 1 for bad input and 2 for a wrong call."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from importlib import import_module

from workbench.cli.errors import PartialFailure, UsageError
from workbench.engine.opening import record_path
from workbench.formats.synthetic import SYNTHETIC_PREFIX
from workbench.model.errors import PluginError, WorkbenchError
from workbench.version import __version__

_COMMANDS = ("list", "info", "run", "batch", "sweep", "generate", "reproduce")
"""Each is a module in ``commands``, imported only when a command is typed, so that the window starts sooner."""

_PREPARE_FLAG = "--prepare"

_STATUS_DONE = 0
_STATUS_BAD_INPUT = 1
_STATUS_INTERRUPTED = 130
"""What a shell reports for a program that Ctrl+C has stopped."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, or open the window if there is none, and return the exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # help holds letters that some consoles lack
    try:
        if not words:
            return _open_window(None)
        if words == [_PREPARE_FLAG]:
            return _prepare()
        if len(words) == 1 and _could_be_a_path(words[0]):
            return _open_window(words[0])
        _run_command(words)
    except UsageError as error:
        _build_parser().error(str(error))
    except WorkbenchError as error:
        _print_error(error)
        return _STATUS_BAD_INPUT
    except KeyboardInterrupt:
        return _STATUS_INTERRUPTED
    return _STATUS_DONE


def _could_be_a_path(word: str) -> bool:
    return word not in _COMMANDS and not word.startswith("-")


def _run_command(words: list[str]) -> None:
    help_text = io.StringIO()
    try:
        with redirect_stdout(help_text):  # argparse would hide a failure to write it
            options = _build_parser().parse_args(words)
    finally:
        if help_text.tell():
            _print_answer(help_text.getvalue().removesuffix("\n"))
    # Whatever a plugin prints must not end up among the JSON.
    with redirect_stdout(sys.stderr):
        answer = options.execute(options)
    _print_answer(answer)


def _print_answer(answer: str) -> None:
    if sys.stdout is None:  # it was closed before the start
        return
    try:
        print(answer, flush=True)
    except OSError as error:
        # Without this, Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        # That the reader has gone, as ``head`` does, is no error.
        if not isinstance(error, BrokenPipeError):
            raise WorkbenchError(f"cannot write to standard output: {error.strerror}") from error


def _print_error(error: WorkbenchError) -> None:
    """Print the cause as the last line of standard error, after whatever else the error carries."""
    if isinstance(error, PartialFailure):
        with suppress(WorkbenchError):
            _print_answer(error.answer)
    if isinstance(error, PluginError) and error.details:
        print(error.details.rstrip(), file=sys.stderr)
    print(f"ecg-workbench: {error}", file=sys.stderr)


def _build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ecg-workbench",
        usage="ecg-workbench [PATH]\n       ecg-workbench COMMAND ...",
        description="With no command, opens the window on PATH (a record, a folder or a session), or on a demo record.",
        epilog="A research tool, not a medical device.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"ecg-workbench {__version__}")
    parser.add_argument(
        _PREPARE_FLAG, action="store_true", help="on its own: compile the algorithms now, so that no first run waits"
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True, prog="ecg-workbench")
    for name in _COMMANDS:
        module = import_module(f"workbench.cli.commands.{name}")
        summary = module.__doc__
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
        command.add_argument("--json", action="store_true", help="answer in JSON")
    return parser


def _prepare() -> int:
    from workbench.engine.plugins.precompile import prepare_with_progress

    prepare_with_progress()
    return _STATUS_DONE


def _open_window(path: str | None) -> int:
    if path and not (path.startswith(SYNTHETIC_PREFIX) or os.path.exists(path)):  # noqa: PTH110
        try:
            record_path(path)
        except WorkbenchError as error:
            # It may be a mistyped command.
            raise WorkbenchError(f"{error}; the commands are {', '.join(_COMMANDS)}") from None
    from workbench.ui.app import run_window

    return run_window(path)
