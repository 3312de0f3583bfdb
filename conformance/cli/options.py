"""Defines the options that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import Any

import click

from ahbcert.conformance.config.finding_the_file import CONFIG, load_configuration
from ahbcert.edifact.dates import parse_day
from ahbcert.rulebook.catalog import add_rulebook_path, keep_in_force_until, use_tables
from ahbcert.rulebook.text import split_at_commas

Option = Callable[[Callable[..., Any]], Callable[..., Any]]


class Parsed(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """Converts an option with a function, and shows the text of its `ValueError`."""

    def __init__(self, parse: Callable[[str], object], metavar: str) -> None:
        self._parse, self.name = parse, metavar

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> object:
        try:
            return self._parse(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)


def _seconds(text: str) -> float:
    with suppress(ValueError):
        if float(text) > 0:
            return float(text)
    raise ValueError(f"{text!r} is no number of seconds above 0")


DATE = Parsed(parse_day, "YYYY-MM-DD")
PATH = click.Path(path_type=Path)
FILE = click.Path(path_type=Path, dir_okay=False)
_REPEATED = "ahbcert.repeated"
_SECONDS = Parsed(_seconds, "SECONDS")


def _together(*options: Option) -> Option:
    return lambda command: reduce(lambda decorated, option: option(decorated), reversed(options), command)


def _noting(apply: Callable[[Any], object]) -> Callable[[click.Context, click.Parameter, Any], object]:
    """Makes a click callback that calls `apply` with the option's value, and remembers the option for `repeated()`."""

    def callback(ctx: click.Context, param: click.Parameter, given: Any) -> object:
        for value in given if param.multiple else filter(None, [given]):
            ctx.meta.setdefault(_REPEATED, []).extend([param.opts[0], value])
        return apply(given)

    return callback


def repeated() -> list[object]:
    """Returns the `--config`, `--rulebook-path` and `--in-force-until` options that the running command was given.

    A command that the output suggests needs them too, or it would not know the system's name or an imported rulebook.
    """
    ctx = click.get_current_context(silent=True)
    return list(ctx.meta.get(_REPEATED, ())) if ctx else []


def language_in(values: dict[str, Any]) -> str:
    """Returns the language of a command that has neither a system nor a run: `--language`, or that of all systems."""
    return values["language"] or (values["configuration"].language_of() if values["configuration"] else "en")


def _rulebook_options(*, passes_configuration: bool) -> Option:
    return _together(
        click.option(
            "--rulebook-path",
            metavar="DIR",
            multiple=True,
            expose_value=False,
            callback=_noting(lambda paths: list(map(add_rulebook_path, paths))),
            help="An imported rulebook, or a folder of them. May be repeated.",
        ),
        click.option(
            "--in-force-until",
            type=DATE,
            expose_value=False,
            callback=_noting(lambda day: keep_in_force_until(day) if day else None),
            help="The last day of the newest format version. Default: the next 31 March or 30 September.",
        ),
        click.option(
            "--config",
            "configuration",
            metavar="FILE",
            expose_value=passes_configuration,
            callback=_noting(load_configuration),
            help=f"The configuration. Default: the nearest {CONFIG}.",
        ),
    )


rulebooks = _rulebook_options(passes_configuration=False)
"""Makes imported rulebooks known. It includes `--config`, since the configuration names rulebooks too."""
configuration = _rulebook_options(passes_configuration=True)
"""Adds the same options as `rulebooks`, and also passes the `Configuration` to the command."""
tables = click.option(
    "--tables",
    metavar="DIR",
    expose_value=False,
    callback=lambda _ctx, _param, path: use_tables(path) if path else None,
    help="Your copy of BDEW's tables, from which ahbcert then quotes the conditions.",
)
day = click.option("--date", "day", type=DATE, help="The day on the system's clock. Default: today.")
selection = click.argument("selections", metavar="[SELECT]...", nargs=-1)
role = click.option("--role", metavar="ROLE", help="Only what this role receives, such as NB, LF or MSB.")
language = click.option(
    "--language",
    type=click.Choice(["en", "de"]),
    help="The language of the result and the reports. Default: that of the run or the system, or en.",
)
run_folder = click.argument(
    "folder",
    metavar="DIR",
    type=PATH,
    callback=lambda _ctx, _param, path: path.parent if path.name == "certificate.json" else path,
)
new_folder = click.option("--out", metavar="DIR", type=PATH, required=True, help="A new folder to write into.")
new_run_folder = click.option(
    "--out", metavar="DIR", type=PATH, help="A new folder for the run. Default: one in ahbcert-runs."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one line of JSON for each entry.")
adapter = click.option(
    "--adapter",
    "--system",
    "adapter",
    metavar="SPEC",
    help="The system under test: reference (the default, a self-test), makotest, pydifact, python:MODULE:NAME,"
    f" command:CMD, process:CMD, folder:OUT,IN, a URL, or a name from {CONFIG}.",
)
system = click.option(
    "--system", "--adapter", "adapter", metavar="NAME", help=f"A system from {CONFIG}. Default: its only one."
)
view = click.option(
    "--view",
    type=click.Choice(["receiver", "validator"]),
    help="A receiver has to ignore surplus content, and a validator has to reject it. Default: neither is judged.",
)
scope = _together(
    view,
    click.option(
        "--profile",
        type=click.Choice(["quick", "standard", "thorough"]),
        help="How many cases are made. Default: standard.",
    ),
    click.option("--seed", type=click.IntRange(min=0), help="The seed of the random cases. Default: 0."),
    click.option(
        "--max-examples",
        metavar="N",
        type=click.IntRange(min=1),
        help="How many valid, and how many faulty, random cases a use case gets. Default: 1, 3 or 10, by profile.",
    ),
    day,
)
searching = _together(
    click.option("--max-time", metavar="SECONDS", type=_SECONDS, help="How long the run searches with random cases."),
    click.option(
        "--example-database",
        metavar="DIR",
        type=click.Path(file_okay=False),
        help="A folder that keeps random failures, which later runs then try first.",
    ),
)
narrower_scope = _together(
    click.option(
        "--format-only",
        is_flag=True,
        default=None,
        help="The system has no master data, so it may refuse a valid message for that. The verdict says so.",
    ),
    click.option(
        "--unsupported",
        metavar="SELECT",
        multiple=True,
        callback=lambda _ctx, _param, texts: split_at_commas(texts),
        help="Leave out use cases that the system does not support. The verdict says so. May be repeated.",
    ),
)
waiting = _together(
    click.option("--timeout", metavar="SECONDS", type=_SECONDS, help="How long to wait for a reaction."),
    click.option(
        "--wait",
        metavar="SECONDS",
        type=_SECONDS,
        help="A time-out that the vendor has agreed to in place of the market's deadlines. Silence counts after it.",
    ),
)
patience = click.option(
    "--patience", metavar="SECONDS", type=_SECONDS, help="How long to wait for a system that is down. Default: 30."
)
checking = _together(
    click.option("--rulebook", metavar="ID", help="The rulebook to use. Default: the one that UNH and the date name."),
    click.option("--strict", is_flag=True, help="Judge the bytes as they are, and undo nothing that an editor did."),
    day,
)
baseline = _together(
    click.option(
        "--baseline",
        metavar="FILE",
        type=FILE,
        help="A file of known failures. The exit status is then 0 if no failure is new or fixed.",
    ),
    click.option("--update-baseline", is_flag=True, help="Write the failures of this run into the baseline."),
    click.option("--fail-random", is_flag=True, help="With a baseline, count a new failure of a random case too."),
)
