"""`ahbcert init`: writes a commented configuration."""

from __future__ import annotations

import json
from pathlib import Path

import click

from ahbcert.adapters.loading import BUILT_IN, public_spec
from ahbcert.conformance.cli.options import CONFIG
from ahbcert.conformance.config.file import NAME
from ahbcert.rulebook.errors import UsageError

_FOLDERS = ("to-system", "from-system")
_TEMPLATE = """\
# ahbcert's configuration. A line that starts with # is switched off. Paths start from this file.
format = 1

# Rulebooks that `ahbcert import` has made.
# rulebook_path = ["rulebooks"]

# A system under test. `--adapter {name}` names it; copy the table for a further one.
[systems.{name}]

# How to reach it: "folder:OUT,IN", "sftp://USER@HOST/OUT,/IN", "https://HOST/PATH", "command:CMD",
# "process:CMD" or "python:MODULE:NAME". It must be a test system.
adapter = {adapter}

# For the certificate.
# product = "Example Suite"
# version = "1.0"

# A receiver ignores surplus content; a validator rejects it.
view = "receiver"

# Who the system is. The role selects the use cases that it receives.
# role = "NB"
# sparte = "Strom"
# mp_id = "9904711000005"

# The date on its clock, if that is not today's.
# date = 2026-11-16

# Whom and what it knows, as CSV. `ahbcert world` writes such files for the vendor to load.
# partners = "partners.csv"
# objects = "objects.csv"

# Each accepted message takes fresh objects. This command restores the system before a run, and when they run out.
# reset = "./restore-test-data"
# reuse_objects = false

# Mark every file as a test (UNB 0035). Some systems need that, and others refuse it.
# test_flag = false

# Seconds after which silence counts, agreed with the vendor in place of the market's deadlines.
# wait = 120
# Without such an agreement: seconds to wait for a reaction, after which a case stays undecided.
# timeout = 300
# Seconds to pause for a system that is down.
# patience = 30
# Whether a late reply is a finding.
# fail_late = false

# The scope.
# select = ["UTILMD", "ORDERS/171*"]
# profile = "standard"
# seed = 0

# A narrower scope, which the verdict then names: use cases that the system does not support, and whether it has no
# master data loaded, so that it may refuse every valid message for them.
# unsupported = ["INSRPT"]
# format_only = false

# Options of the adapter. A secret is never written here: name the environment variable that holds it.
# [systems.{name}.options]
# token_env = "VENDOR_TOKEN"
"""


@click.command("init", short_help=f"Write a commented {CONFIG}.")
@click.argument("name", default="vendor")
@click.option("--adapter", metavar="SPEC", help=f"Default: two new folders, {' and '.join(_FOLDERS)}.")
def command(name: str, adapter: str | None) -> int:
    """Write ahbcert.toml into the working directory, with one system called NAME."""
    if not NAME.fullmatch(name) or not name.isascii() or "." in name or name.lower() in (*BUILT_IN, "export"):
        raise UsageError(f"a system cannot be named {name!r}; take one word that names no adapter, such as vendor")
    spec = adapter or f"folder:{','.join(_FOLDERS)}"
    try:
        with Path(CONFIG).open("x", encoding="utf-8") as file:
            file.write(_TEMPLATE.format(name=name, adapter=json.dumps(spec, ensure_ascii=False)))
    except FileExistsError:
        raise UsageError(f"{CONFIG} is there already; add your system to it") from None
    for folder in () if adapter else _FOLDERS:
        Path(folder).mkdir(exist_ok=True)
    click.echo(f"Wrote {CONFIG}. Fill it in, then try the connection: ahbcert doctor --adapter {name}")
    if public_spec(spec) != spec:
        click.echo("If the SPEC holds a secret, move that into an environment variable before you share the file.")
    return 0
