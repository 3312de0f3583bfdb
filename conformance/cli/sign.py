"""`ahbcert sign` signs a stored run. It is a separate command, so that a vendor's code never runs beside the key."""

from __future__ import annotations

from pathlib import Path

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import say
from ahbcert.conformance.cli.verify import other_findings, print_problems
from ahbcert.conformance.run.verify import verify
from ahbcert.rulebook.errors import UsageError


@click.command("sign", short_help="Sign a stored run.")
@options.run_folder
@click.option("--key", metavar="FILE", type=options.PATH, required=True, help="A private Ed25519 key.")
@options.rulebooks
def command(folder: Path, key: Path) -> int:
    """Verify the run in DIR, and sign it. The key's password, if it has one, is read from AHBCERT_KEY_PASSWORD.

    Exits with 1, and signs nothing, if the run does not verify, and with 3 if it now gives other findings.
    """
    from ahbcert.reports.record.signing import fingerprint_of, read_private_key, sign

    private_key, result = read_private_key(key), verify(folder)
    if result.problems or result.seal is None:
        print_problems(result.problems)
        return 1
    if result.other_findings:
        say(f"Not signed: {other_findings(result)} Sign it with the version that made it.")
        return 3
    if result.seal.signed_by not in ("", private_key.public_key().public_bytes_raw().hex()):
        signer = fingerprint_of(result.seal.signed_by)
        raise UsageError(f"{folder} is signed with another key ({signer}), and that signature would be lost")
    say(*result.notes)
    say(f"Signed {folder} with the key {fingerprint_of(sign(folder, result.seal, private_key))}")
    return 0
