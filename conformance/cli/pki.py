"""`ahbcert pki` makes the test keys for an AS4 connection."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import click

from ahbcert.adapters.options import demand_extra, is_loopback
from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import say
from ahbcert.conformance.config.options import settings_without_connection
from ahbcert.conformance.run.world_export import possible_parties
from ahbcert.reports.views.terminal import command_line, counted
from ahbcert.rulebook.errors import UsageError

SYSTEM_URL, OWN_URL = "https://127.0.0.1:8472/as4", "https://127.0.0.1:8473/as4"


def _url(_context: click.Context, _option: click.Parameter, given: str | None) -> str | None:
    try:
        url = urlsplit(given or OWN_URL)
        is_sound = url.scheme == "https" and url.hostname and url.port != 0 and not (url.username or url.query)
    except ValueError:
        is_sound = False
    if not is_sound or not (given or "").isascii() or any(c.isspace() for c in given or ""):
        raise click.BadParameter("An AS4 address has the form https://HOST:PORT/PATH, in ASCII and without a login.")
    return given


@click.command("pki", short_help="Make test keys for AS4.")
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@options.system
@click.option("--url", callback=_url, metavar="URL", help=f"The system's AS4 address. Default: {SYSTEM_URL}.")
@click.option("--own-url", callback=_url, metavar="URL", help=f"Where it reaches ahbcert. Default: {OWN_URL}.")
@click.option("--crl-port", type=click.IntRange(1, 65535), help="For the CRL. Default: the port after that of ahbcert.")
@options.configuration
def command(folder: Path, url: str | None, own_url: str | None, crl_port: int | None, **values: Any) -> int:
    """Write a test root, its CRL, and three key pairs for each MP-ID. Hand DIR/vendor to the system's vendor.

    The MP-IDs are those of the configured system and its partners, or else the fictitious ones. Run it again to add
    the keys of further partners.
    """
    demand_extra("as4")
    from ahbcert.adapters.as4.pki_folder import CRL_PATH, OURS, THEIRS, Addresses, addresses_in, write_pki

    own = urlsplit(own_url or OWN_URL)
    host = f"[{own.hostname}]" if ":" in (own.hostname or "") else own.hostname
    crl = f"http://{host}:{crl_port or (own.port or 443) % 65535 + 1}{CRL_PATH}"
    addresses = wished = Addresses(url or SYSTEM_URL, own_url or OWN_URL, crl)
    if earlier := addresses_in(folder):
        addresses = replace(earlier, system=url or earlier.system, listener=own_url or earlier.listener)
        if addresses != earlier or (crl_port and crl_port != urlsplit(earlier.crl).port):
            raise UsageError(f"The certificates in {folder} name other addresses. Name a new folder for new ones.")
    elif is_loopback(own.hostname or "") and not own_url and not is_loopback(urlsplit(wished.system).hostname or ""):
        raise UsageError("The system is on another machine. Say with --own-url where it can reach ahbcert.")
    settings = settings_without_connection(values)
    system, partners = possible_parties(settings.parties)
    added = write_pki(folder, system, partners, addresses)
    listen = "" if is_loopback(urlsplit(addresses.listener).hostname or "") else "?listen=0.0.0.0"
    lines = [
        f"Made keys for {counted(len(added), 'MP-ID')}." if added else "Every MP-ID has its keys already.",
        f"Hand {folder / THEIRS} to the vendor, and keep the rest to yourself.",
        f"The system is expected at {addresses.system}, and sends its replies to {addresses.listener}.",
    ]
    spec = f"as4:{folder / OURS}{listen}"
    if settings.name:  # only under its name does a run get the MP-IDs for which the keys were made
        spec, absolute = settings.name, f"as4:{(folder / OURS).absolute()}{listen}"
        lines.append(f"Set this in [systems.{spec}]: adapter = {json.dumps(absolute, ensure_ascii=False)}")
    say(*lines, f"Then try: {command_line('ahbcert', 'doctor', '--adapter', spec, *options.repeated())}")
    return 0
