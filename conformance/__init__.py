"""Runs the suite against a system, and turns its reactions into a certificate.

A run plans cases, exchanges them with the system, and writes each exchange into a journal. Judging reads only that
journal, so a stored run can be resumed, merged, verified and drawn again. Each line imports only from those below it:

    cli/           the commands, which only parse and print
    plugin.py      pytest's options
    pytest_run/    the hooks for the controller and its workers
    suite.py       pytest's items
    run/           the controller, the one run loop, and what commands do with a stored run
    gate/          holds a run against a baseline of known failures
    kinds/         what is particular to single messages, round trips, dialogues and the other kinds of case
    plan/          chooses the cases of a use case
    exchange/      sends them, waits, and tells a crash from an outage
    judge/         turns the journal into outcomes, findings and a certificate
    config/        turns options and `ahbcert.toml` into settings
    files/         finds interchanges in folders and archives, and checks them
"""
