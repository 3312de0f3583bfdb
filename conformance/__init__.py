"""Runs the suite against a system, and turns its reactions into a certificate.

A run plans cases, exchanges them with the system, and writes each exchange into a journal. Judging reads only that
journal, so a stored run can be resumed, merged, verified and drawn again. Each line imports only from those below it:

    cli/           the commands, which only parse and print
    plugin.py      pytest's options
    pytest_run/    pytest's hooks, for the process that controls a run and for its workers
    suite.py       pytest's tests, one for each use case and property
    dry_run.py     plans a run and sends nothing
    run/           the controller, the one run loop, and what commands do with a stored run
    gate/          compares a run with a baseline of known failures
    retest/        prepares a run that tests the findings of an earlier one again
    kinds/         what is particular to single messages, dialogues, scenarios and the other kinds of case
    plan/          chooses the cases of a use case
    exchange/      sends them, waits, and tells a crash from an outage
    judge/         turns the journal into outcomes, findings and a certificate
    config/        turns options and `ahbcert.toml` into settings
    files/         finds interchanges in folders and archives, and checks them
    cache.py       keeps plans and other slow results in the user's cache folder
"""
