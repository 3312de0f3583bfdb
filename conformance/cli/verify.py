"""`ahbcert verify` checks that a stored run is intact."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import say
from ahbcert.conformance.run.verify import Verification, verify
from ahbcert.reports.record.folder import CERTIFICATE
from ahbcert.reports.views.terminal import counted, heading, verdict_line

_MOST_PROBLEMS = 20


def _signature(signed_by: str, *, is_known: bool) -> str:
    if not signed_by:
        return "none, so anyone who has the folder could have made it"
    from ahbcert.reports.record.signing import fingerprint_of

    whose = "the one that you named" if is_known else "which anyone could have made; name the signer's with --key"
    return f"valid for the key {fingerprint_of(signed_by)}, {whose}"


def other_findings(result: Verification) -> str:
    names = ", ".join(result.other_findings[:_MOST_PROBLEMS])
    return f"judging the exchanges again gives other findings than the certificate has ({names})."


def _intact(result: Verification, *, knows_key: bool) -> Iterator[str]:
    seal, certificate = result.seal, result.certificate
    assert seal is not None and certificate is not None
    yield from heading(certificate.run)
    yield f"Digests: {counted(len(seal.evidence), 'file')} unchanged; {CERTIFICATE} is {seal.evidence[CERTIFICATE]}"
    yield f"Judged again: {counted(certificate.counts.cases - certificate.counts.not_run, 'case')}"
    yield f"Signature: {_signature(seal.signed_by, is_known=knows_key)}"
    yield from result.notes
    yield certificate.statement
    if result.verdict_now:
        yield f"Undecided: the files are unchanged and say {certificate.verdict}, but now give {result.verdict_now}."
    elif result.other_findings and not knows_key:
        yield f"Undecided: {other_findings(result)} Only a signature, checked with --key, rules out an edit."
    elif result.judged_now and not knows_key:
        yield "The verdict and the findings are confirmed, but not the stored figures and wording. Judged now:"
        yield verdict_line(result.judged_now)
    else:
        yield from ("The record is intact.", verdict_line(certificate))


def print_problems(problems: list[str]) -> None:
    rest = [f"and {len(problems) - _MOST_PROBLEMS} more"] if len(problems) > _MOST_PROBLEMS else []
    say(*problems[:_MOST_PROBLEMS], *rest)
    click.secho("The record does not verify.", fg="red", bold=True)


@click.command("verify", short_help="Check that a stored run is intact.")
@options.run_folder
@click.option("--key", metavar="FILE", type=options.PATH, help="The public key that must have signed it.")
@options.rulebooks
def command(folder: Path, key: Path | None) -> int:
    """Check the digests of the certificate and its evidence in DIR, judge the exchanges again, and check the
    signature if there is one.

    Exits with 0 for an intact record, whatever its verdict, and with 1 for one that was changed. It exits with 3
    if another version of ahbcert made the run and this one comes to another verdict, or to other findings while
    no signature was checked with --key.
    """
    public_key = ""
    if key is not None:
        from ahbcert.reports.record.signing import read_public_key

        public_key = read_public_key(key)
    result = verify(folder, public_key)
    if result.problems:
        print_problems(result.problems)
        return 1
    say(*_intact(result, knows_key=bool(key)))
    return 3 if result.verdict_now or (result.other_findings and not key) else 0
