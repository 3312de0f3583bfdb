"""What the docs name exists: pages, headings, commands and options."""

import re

import click
import pytest
from pages import CLONE, PAGES, blocks_in, prose_of

from ahbcert.conformance.cli import cli


def anchors_in(path):
    headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose_of(page))):
        name, _, anchor = link.partition("#")
        target = PAGES[page].parent / name if name else PAGES[page]
        if not target.exists() or (anchor and anchor not in anchors_in(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    readme = prose_of("README.md")
    assert [page.name for page in CLONE.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []


@pytest.mark.parametrize("page", PAGES)
def test_commands_and_their_options_exist(page):
    spans = re.findall(r"`([^`]*)`", prose_of(page)) + "".join(blocks_in(page)).splitlines()
    unknown = []
    for name, rest in (found.groups() for span in spans if (found := re.match(r"(?:\$ )?ahbcert ([a-z]+)(.*)", span))):
        command = cli.get_command(click.Context(cli), name)
        known = {"--help"} | {
            flag for one in (command.params if command else ()) for flag in one.opts + one.secondary_opts
        }
        unknown += [f"{name} {flag}" for flag in re.findall(r"--[a-z][a-z0-9-]*", rest) if flag not in known]
        unknown += [] if command else [name]
    assert unknown == []
