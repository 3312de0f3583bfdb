"""`ahbcert list` lists the use cases, and how much of each can be assessed."""

from __future__ import annotations

import json
from collections import Counter
from datetime import date
from typing import Any

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import say
from ahbcert.conformance.judge.inventory import inventory_of
from ahbcert.conformance.plan.cases import why_not_certifiable
from ahbcert.reports.views.terminal import counted
from ahbcert.rulebook.catalog import rulebooks, use_case_named
from ahbcert.rulebook.selection import select


def _entry(name: str, day: date | None) -> dict[str, Any]:
    use_case = use_case_named(name)
    inventory = inventory_of(use_case)
    obstacle = why_not_certifiable(use_case, day or use_case.table.rulebook.default_date())
    reasons = Counter(reason.value for reason in inventory.other_rules.values())
    return {
        "id": name,
        "name": use_case.name,
        "chapter": use_case.chapter,
        "certifiable": not obstacle,
        "views": ["validator"] if use_case.table.type == "CONTRL" else ["receiver", "validator"],
        "rules": len(inventory.rules) + len(inventory.other_rules),
        "not_assessed": len(inventory.other_rules),
        "not_assessed_by_reason": dict(sorted(reasons.items())),
        "obligations": len(inventory.obligations) + len(inventory.other_obligations),
        "obligations_not_assessed": len(inventory.other_obligations),
    }


@click.command("list", short_help="List use cases.")
@options.selection
@options.day
@options.as_json
@options.rulebooks
def command(selections: tuple[str, ...], day: date | None, as_json: bool) -> None:
    """List use cases with the number of their rules, and of those that are not assessed.

    Without SELECT, it lists those of all rulebooks. `ahbcert explain` gives the reason for each rule.
    """
    names = select(selections or list(rulebooks()), day)
    width, reasons, rules, certifiable = max(map(len, names)), Counter[str](), 0, 0
    if not as_json:
        click.echo(f"{'use case':<{width}}  rules  not assessed  name")
    for entry in (_entry(name, day) for name in names):
        reasons.update(entry["not_assessed_by_reason"])
        rules, certifiable = rules + entry["rules"], certifiable + entry["certifiable"]
        remark = "" if entry["certifiable"] else " (not certifiable)"
        row = f"{entry['id']:<{width}}  {entry['rules']:>5}  {entry['not_assessed']:>12}  {entry['name']}{remark}"
        say(json.dumps(entry) if as_json else row)
    if not as_json:
        click.echo(f"\n{counted(len(names), 'use case')}, {certifiable:,} certifiable, with {counted(rules, 'rule')}")
        click.echo("Not assessed: " + (", ".join(f"{n:,} {why}" for why, n in sorted(reasons.items())) or "none"))
