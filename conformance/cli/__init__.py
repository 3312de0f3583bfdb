"""The `ahbcert` command line.

Each module defines one command as `command`, and the file's name is the command's name. A command parses its options,
calls the packages below, prints, and returns the exit status. It is imported only when it is called, so that `check`
starts fast. `options.py`, `output.py` and `progress.py` hold what the commands share.

The exit status is 0 for a pass, 1 for a finding and 3 for an incomplete result. `main` turns a `UsageError` from
anywhere into one line of text and the status 2. Any other exception gives 70, since Python's own 1 would accuse the
system or the file.
"""

from __future__ import annotations

import glob
import importlib
import io
import os
import pkgutil
import sys
import traceback
from collections.abc import Sequence
from typing import TYPE_CHECKING, TextIO

import click

from ahbcert.edifact.memory import collect_seldom, with_a_roomy_stack
from ahbcert.rulebook.errors import UsageError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

USAGE_ERROR = 2
OWN_BUG = 70
INTERRUPTED = 130
_MODULES = {
    module.name.rstrip("_"): module.name
    for module in pkgutil.iter_modules(__path__)
    if module.name not in ("__main__", "options", "output", "progress")
}
_TAKE_FILES = ("check", "import", "judge", "merge", "outgoing")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return importlib.import_module(f"{__name__}.{_MODULES[cmd_name]}").command if cmd_name in _MODULES else None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="ahbcert", prog_name="ahbcert")
def cli() -> None:
    """A conformance suite for the German energy market's EDIFACT."""


def _expanded(words: Sequence[str]) -> list[str]:
    """Expands wildcards in file names, which the shell of Windows leaves to the program.

    click would expand every word, and so turn the selection 55* into file names.
    """
    expanded = []
    for before, word in zip(["", *words], words, strict=False):
        word = os.path.expanduser(word)  # noqa: PTH111 - a Path would respell it
        is_pattern = words[0] in _TAKE_FILES and before != "--expect" and not os.path.lexists(word)
        matches = sorted(glob.glob(word, recursive=True)) if is_pattern else []  # noqa: PTH207 - it may be absolute
        expanded += matches or [word]
    return expanded


class _Output(io.FileIO):
    """Discards output once a reader such as `head` has closed the pipe, so that the command can still finish.

    Any other error, such as a full disk, is raised only once. Python would otherwise meet it again at its exit.
    """

    _has_failed = False

    def write(self, data: ReadableBuffer, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if isinstance(error, BrokenPipeError) or self._has_failed:
                return len(memoryview(data))
            self._has_failed, error.filename = True, "the output"
            raise


def _ignoring_broken_pipe(stream: TextIO) -> TextIO:
    if stream not in (sys.__stdout__, sys.__stderr__) or not isinstance(stream, io.TextIOWrapper) or stream.isatty():
        return stream
    output = io.BufferedWriter(_Output(stream.fileno(), "w", closefd=False))
    return io.TextIOWrapper(output, stream.encoding, line_buffering=True)


@with_a_roomy_stack
def main(arguments: Sequence[str] | None = None) -> int:
    collect_seldom()
    sys.stdout, sys.stderr = map(_ignoring_broken_pipe, (sys.stdout, sys.stderr))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console's code page may lack ∧ and ⊻
    if arguments is None and sys.platform == "win32":
        arguments = _expanded(sys.argv[1:])
    try:
        return int(cli.main(arguments, prog_name="ahbcert", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "ahbcert"
        click.echo(f"ahbcert: {error.format_message()} Try `{command} --help`.", err=True)
    except (UsageError, click.ClickException) as error:
        click.echo(f"ahbcert: {error}", err=True)
    except (click.Abort, KeyboardInterrupt):
        return INTERRUPTED
    except OSError as error:
        click.echo(f"ahbcert: {error.filename or 'a file'}: {error.strerror or error}", err=True)
    except Exception:
        click.echo(f"{traceback.format_exc()}ahbcert: this is a bug in ahbcert, and no verdict.", err=True)
        return OWN_BUG
    return USAGE_ERROR
