"""`ahbcert init` writes a commented configuration."""

from __future__ import annotations

import json
from pathlib import Path

import click

from ahbcert.adapters.loading import public_spec
from ahbcert.conformance.config.file import can_name_a_system
from ahbcert.conformance.config.finding_the_file import CONFIG
from ahbcert.rulebook.errors import UsageError

_FOLDERS = ("to-system", "from-system")
_DECLARE_THEIR_OWN = ("reference", "makotest", "pydifact", "python:", "process:")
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

# The name and version that the certificate shows.
# product = "Example Suite"
# version = "1.0"

# A receiver has to ignore surplus content, and a validator has to reject it.
view = "receiver"

# It sends business answers, so dialogues and scenarios test what it decides. Remove the line if it only checks formats.
{capabilities}

# The system's place in the market. A run has only the use cases that this role receives.
# role = "NB"
# sparte = "Strom"
# mp_id = "9904711000005"

# The date on its clock, if that is not today's.
# date = 2026-11-16

# The market partners and objects that it knows, as CSV. `ahbcert world` writes such files for the vendor to load.
# partners = "partners.csv"
# Scenarios run only on locations whose facts that sheet declares.
# objects = "objects.csv"

# Your own scenarios, and a command that sets the system's clock to the time that it gets as its last argument.
# scenarios = "scenarios.txt"
# clock = "./set-clock"

# Each accepted message uses up objects. This command restores the system before a run, and when they run out.
# reset = "./restore-test-data"
# reuse_objects = false

# Mark every file as a test (UNB 0035). Some systems need that, and others refuse it.
# test_flag = false

# Seconds after which silence counts, agreed with the vendor in place of the market's deadlines.
# wait = 120
# Without such an agreement: seconds to wait for a reaction, after which a case stays undecided.
# timeout = 300
# Seconds to wait for a system that is down.
# patience = 30
# Whether a late reply is a finding.
# fail_late = false

# Which use cases are run, and how many cases each gets. `ahbcert list --processes` shows the names of processes.
# select = ["Lieferbeginn", "ORDERS/171*"]
# profile = "standard"
# seed = 0
# max_examples = 3

# The language of the result and the reports: "en" or "de".
# language = "de"

# Use cases that the system does not support. The verdict names them.
# unsupported = ["INSRPT"]
# Whether it has no master data, and so may refuse any valid message for that. The verdict says so.
# format_only = false

# For `ahbcert protocol`: the parties, and the criteria that they have agreed. A run stores them when it starts.
# [systems.{name}.acceptance]
# client = "Stadtwerke Musterstadt"
# vendor = "Muster Software"
# tester = "Testmanagement"
# reference = "Auftrag 4711"
# How many open defects of each weight are tolerated, and how many percent of content and rules have to be judged.
# max_high = 0
# max_medium = 0
# max_low = 0
# min_coverage = 0
# What has to be tested, of codes, dialogues, decisions, stored-values, round-trips and transport.
# must_test = ["codes", "dialogues"]

# Options of the adapter. A secret is never written here: name the environment variable that holds it.
# [systems.{name}.options]
# token_env = "VENDOR_TOKEN"
"""


@click.command("init", short_help=f"Write a commented {CONFIG}.")
@click.argument("name", default="vendor")
@click.option("--adapter", metavar="SPEC", help=f"How to reach it. Default: folder:{','.join(_FOLDERS)}.")
def command(name: str, adapter: str | None) -> int:
    """Write ahbcert.toml into the working directory, with one system called NAME."""
    if not can_name_a_system(name) or not name.isascii() or "." in name:
        raise UsageError(f"a system cannot be named {name!r}; take one word that names no adapter, such as vendor")
    spec = adapter or f"folder:{','.join(_FOLDERS)}"
    # A SPEC that states its own capabilities keeps them, and so do the adapters whose systems declare theirs.
    is_stated = "capabilities=" in spec or spec.startswith(_DECLARE_THEIR_OWN)
    capabilities = "# " * is_stated + 'capabilities = "dialogues"'
    try:
        with Path(CONFIG).open("x", encoding="utf-8") as file:
            file.write(
                _TEMPLATE.format(name=name, adapter=json.dumps(spec, ensure_ascii=False), capabilities=capabilities)
            )
    except FileExistsError:
        raise UsageError(f"{CONFIG} is there already; add your system to it") from None
    for folder in () if adapter else _FOLDERS:
        Path(folder).mkdir(exist_ok=True)
    click.echo(f"Wrote {CONFIG}. Fill it in, then try the connection: ahbcert doctor --adapter {name}")
    if public_spec(spec) != spec:
        click.echo("If the SPEC holds a secret, move that into an environment variable before you share the file.")
    return 0
