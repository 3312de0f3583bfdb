"""Options that several commands share."""

from __future__ import annotations

import os
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import click

from ahbcert.rulebook.catalog import add_rulebook_path, use_tables

CONFIG, CONFIG_VARIABLE = "ahbcert.toml", "AHBCERT_CONFIG"
_Command = TypeVar("_Command", bound=Callable[..., Any])
EARLIEST, LATEST = date(2000, 1, 1), date(2031, 12, 31)
"""The Allgemeine Festlegungen tabulate summer time only for 2000 to 2032, and cases reach a year ahead."""


def parse_date(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text!r} is no date; write it as 2026-11-16.") from None
    if not EARLIEST <= day <= LATEST:
        raise ValueError(f"{text} is not between {EARLIEST} and {LATEST}.")
    return day


class _Date(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    name = "YYYY-MM-DD"

    def convert(self, value: str | date, param: click.Parameter | None, ctx: click.Context | None) -> date:
        try:
            return value if isinstance(value, date) else parse_date(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)


DATE = _Date()


def _add_rulebook_paths(ctx: click.Context, param: click.Parameter, paths: tuple[str, ...]) -> None:
    for path in paths:
        add_rulebook_path(path)


def config_path() -> Path | None:
    """The one that was named, or else the nearest from the working directory upwards."""
    if named := os.environ.get(CONFIG_VARIABLE):
        return Path(named)
    found = (folder / CONFIG for folder in (Path(), *Path.cwd().parents))
    return next((path for path in found if os.path.isfile(path)), None)  # noqa: PTH113 - a folder may be closed to us


def _use_config(ctx: click.Context, param: click.Parameter, path: str | None) -> None:
    if path is not None:
        os.environ[CONFIG_VARIABLE] = str(Path(path).absolute())
    if config_path() is not None:
        from ahbcert.conformance.config.file import current

        configuration = current()
        for folder in configuration.rulebook_paths if configuration else ():
            add_rulebook_path(folder)


def _use_tables(ctx: click.Context, param: click.Parameter, path: str | None) -> None:
    if path is not None:
        use_tables(path)


def rulebook_path_option(command: _Command) -> _Command:
    """The configuration names rulebooks too, so it comes with this option."""
    return _rulebook_path_option(config_option(command))


# These act at once and pass nothing to the command.
config_option = click.option(
    "--config",
    metavar="FILE",
    is_eager=True,
    expose_value=False,
    callback=_use_config,
    help=f"Default: the nearest {CONFIG}.",
)
_rulebook_path_option = click.option(
    "--rulebook-path",
    metavar="DIR",
    multiple=True,
    is_eager=True,
    expose_value=False,
    callback=_add_rulebook_paths,
    help="An imported rulebook, or a folder of them. May be repeated.",
)
tables_option = click.option(
    "--tables",
    metavar="DIR",
    expose_value=False,
    callback=_use_tables,
    help="Your copy of BDEW's tables, to quote their sentences.",
)
date_option = click.option("--date", "day", type=DATE, help="The day on the system's clock. Default: today.")
selection_argument = click.argument("selections", metavar="[SELECT]...", nargs=-1)
profile_option = click.option(
    "--profile", type=click.Choice(["quick", "standard", "thorough"]), help="How many cases. Default: standard."
)
seed_option = click.option("--seed", type=click.IntRange(min=0), help="For the random cases. Default: 0.")
language_option = click.option("--language", type=click.Choice(["en", "de"]), help="Default: the run's, or en.")
run_argument = click.argument(
    "folder",
    metavar="DIR",
    type=click.Path(path_type=Path),
    callback=lambda _ctx, _param, path: path.parent if path.name == "certificate.json" else path,
)
json_option = click.option("--json", "as_json", is_flag=True, help="One line of JSON for each entry.")
adapter_option = click.option(
    "--adapter",
    "--system",
    "adapter",
    metavar="SPEC",
    help="The system: reference (the default, a self-test), makotest, pydifact, python:MODULE:NAME, command:CMD,"
    f" process:CMD, folder:OUT,IN, as4:KEYS, a URL, or a name from {CONFIG}.",
)
system_option = click.option(
    "--system", "--adapter", "adapter", metavar="NAME", help=f"A system of {CONFIG}. Default: its only one."
)
view_option = click.option(
    "--view",
    type=click.Choice(["receiver", "validator"]),
    help="A receiver ignores surplus content; a validator rejects it. Without a view, only what both demand.",
)
_SECONDS = click.FloatRange(min=0, min_open=True)
timeout_option = click.option("--timeout", metavar="SECONDS", type=_SECONDS, help="How long to wait for a reaction.")
wait_option = click.option(
    "--wait",
    metavar="SECONDS",
    type=_SECONDS,
    help="A time-out agreed with the vendor in place of the market's deadlines, after which silence counts.",
)
patience_option = click.option(
    "--patience", metavar="SECONDS", type=_SECONDS, help="How long to pause for a system that is down. Default: 30."
)
fail_late_option = click.option(
    "--fail-late", is_flag=True, default=None, help="A reply after its deadline, or after --wait, is a finding."
)
format_only_option = click.option(
    "--format-only",
    is_flag=True,
    default=None,
    help="No master data are loaded: a valid message may be refused for them. The verdict says so.",
)
unsupported_option = click.option(
    "--unsupported",
    metavar="SELECT",
    multiple=True,
    callback=lambda _ctx, _param, texts: tuple(
        part.strip() for text in texts for part in text.split(",") if part.strip()
    ),
    help="Leave out use cases that the system does not support. The verdict says so. May be repeated.",
)


def baseline_options(command: Callable[..., int]) -> Callable[..., int]:
    options = (
        click.option("--fail-random", is_flag=True, help="With a baseline, a new failure of a random case counts too."),
        click.option("--update-baseline", is_flag=True, help="Write the failures of this run into the baseline."),
        click.option(
            "--baseline",
            metavar="FILE",
            type=click.Path(path_type=Path, dir_okay=False),
            help="Known failures. The exit status is then 0 if nothing is new or fixed.",
        ),
    )
    for option in options:
        command = option(command)
    return command
