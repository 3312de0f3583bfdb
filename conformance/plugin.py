"""Adds the `--ahbcert-*` options to pytest.

Every pytest session loads this plugin. So it imports and does nothing more unless the suite or an option is named.
"""

from __future__ import annotations

from pathlib import Path

import pytest

from ahbcert.conformance.pytest_run.suite_folder import SUITE, is_suite

_OPTIONS = {
    "adapter": ("SPEC", "the system under test; default: reference, a self-test"),
    "select": ("SELECT", "use cases or processes, such as IFTSTA or Lieferbeginn; may be repeated, or have commas"),
    "role": ("ROLE", "only what this role receives, such as NB, on routes into that role"),
    "unsupported": ("SELECT", "use cases that the system does not support; may be repeated, or a list with commas"),
    "view": ("VIEW", "judge the system as a receiver or as a validator"),
    "profile": ("PROFILE", "how many cases are made: quick, standard (the default) or thorough"),
    "seed": ("N", "the seed of the random cases; default: 0"),
    "max-examples": ("N", "how many valid, and how many faulty, random cases a use case gets"),
    "max-time": ("SECONDS", "how long the run searches with random cases"),
    "example-database": ("DIR", "a folder that keeps random failures, which later runs then try first"),
    "date": ("YYYY-MM-DD", "the day on the system's clock; default: today"),
    "timeout": ("SECONDS", "how long to wait for a reaction"),
    "wait": ("SECONDS", "a time-out that the vendor has agreed to in place of the market's deadlines"),
    "language": ("LANGUAGE", "the language of the result and the reports: en (the default) or de"),
    "patience": ("SECONDS", "how long to wait for a system that is down; default: 30"),
    "config": ("FILE", "the configuration; default: the nearest ahbcert.toml"),
    "baseline": ("FILE", "a file of known failures; their items are expected to fail"),
    "cases": ("DIR", "also send your own interchanges, from DIR/accept and DIR/reject"),
    "shard": ("I/N", "run the I-th of N shares"),
    "changed-since": ("ID", "test first, and in full, what differs from that rulebook"),
    "out": ("DIR", "a new folder for the certificate and its evidence"),
}

_FLAGS = {
    "update-baseline": "write the failures of this run into the baseline",
    "fail-random": "with a baseline, count a new failure of a random case too",
    "format-only": "the system has no master data, so it may refuse a valid message for that",
    "fail-late": "count a reply after its deadline as a finding",
}


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("ahbcert", "EDI@Energy conformance suite")
    for name, (metavar, text) in _OPTIONS.items():
        action = "append" if name in ("select", "unsupported") else "store"
        group.addoption(f"--ahbcert-{name}", metavar=metavar, help=text, action=action)

    for name, text in _FLAGS.items():
        group.addoption(f"--ahbcert-{name}", help=text, action="store_true", default=None)


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    given = {name: config.getoption(f"--ahbcert-{name}") for name in (*_OPTIONS, *_FLAGS)}
    given = {name: value for name, value in given.items() if value is not None}
    folder = config.invocation_params.dir
    is_named = any(name == SUITE or is_suite((folder / name).resolve()) for name in getattr(config, "args", ()))
    if (is_named or given) and not (config.option.help or config.pluginmanager.has_plugin("ahbcert-run")):
        from ahbcert.conformance.pytest_run.hooks import start

        if not is_named:
            config.args.append(str(Path(__file__).parent))
        config.pluginmanager.register(start(config, given), "ahbcert-run")
