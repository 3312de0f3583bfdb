"""`ahbcert keygen` makes a key pair for `ahbcert sign`."""

from __future__ import annotations

from pathlib import Path

import click

from ahbcert.conformance.cli import options


@click.command("keygen", short_help="Make a key for signing runs.")
@click.argument("path", metavar="FILE", type=options.PATH)
def command(path: Path) -> None:
    """Write a private Ed25519 key to FILE, and its public key to FILE.pub.

    If AHBCERT_KEY_PASSWORD is set, the private key is encrypted with it.
    """
    from ahbcert.reports.record.signing import fingerprint_of, make_key, public_path_of

    fingerprint = fingerprint_of(make_key(path))
    click.echo(f"Private key, to keep: {path}\nPublic key, to hand out: {public_path_of(path)}")
    click.echo(f"Fingerprint: {fingerprint}")
