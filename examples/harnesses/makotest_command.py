"""makotest as a command: ahbcert certify --view validator --adapter "command:python makotest_command.py {date}"."""

import sys

import makotest

ACCEPT, REJECT, UNSUPPORTED = 0, 65, 69  # the last one needs the option `unsupported = [69]`


def main(day: str) -> int:
    try:
        report = makotest.validate_edifact(sys.stdin.buffer.read(), day)
    except (ValueError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and not str(error).startswith("validation failed"):
            raise  # a crash; the others are how it reports a parse error
        print(error, file=sys.stderr)
        return REJECT
    for finding in report.findings:
        print(finding.severity, finding.message, file=sys.stderr)
    if not report.is_valid:
        return REJECT
    return ACCEPT if all(message.rules_applied for message in report.messages) else UNSUPPORTED


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
