"""The pytest plugin. Until the suite or one of its options is named, it imports nothing and does nothing."""

from __future__ import annotations

from pathlib import Path

import pytest

SUITE = "ahbcert.conformance"
_OPTIONS = {
    "adapter": ("SPEC", "the system under test; default: reference, a self-test"),
    "select": ("SELECT", "use cases, such as FV2610/IFTSTA; may be repeated, or a list with commas"),
    "unsupported": ("SELECT", "use cases that the system does not support; may be repeated, or a list with commas"),
    "view": ("VIEW", "receiver or validator"),
    "profile": ("PROFILE", "quick, standard (the default) or thorough"),
    "seed": ("N", "for the random cases; default: 0"),
    "date": ("YYYY-MM-DD", "the day on the system's clock; default: today"),
    "timeout": ("SECONDS", "how long to wait for a reaction"),
    "wait": ("SECONDS", "a wait agreed in place of the market's deadlines"),
    "language": ("LANGUAGE", "of the reports: en (the default) or de"),
    "patience": ("SECONDS", "how long to pause for a system that is down; default: 30"),
    "config": ("FILE", "the configuration; default: the nearest ahbcert.toml"),
    "baseline": ("FILE", "known failures; their items are expected to fail"),
    "cases": ("DIR", "your own interchanges, in its folders accept and reject"),
    "shard": ("I/N", "run the I-th of N shares"),
    "changed-since": ("ID", "test what differs from that rulebook first, and in full"),
    "out": ("DIR", "a new folder for the certificate and its evidence"),
}

_FLAGS = {
    "update-baseline": "write the failures of this run into the baseline",
    "fail-random": "with a baseline, a new failure of a random case counts too",
    "format-only": "no master data are loaded, so a valid message may be refused for them",
    "fail-late": "a reply after its deadline is a finding",
}


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("ahbcert", "EDI@Energy conformance suite")
    for name, (metavar, text) in _OPTIONS.items():
        action = "append" if name in ("select", "unsupported") else "store"
        group.addoption(f"--ahbcert-{name}", metavar=metavar, help=text, action=action)

    for name, text in _FLAGS.items():
        group.addoption(f"--ahbcert-{name}", help=text, action="store_true", default=None)


def is_suite(path: Path) -> bool:
    """The installed package, or the folder in a clone."""
    return path.name == "conformance" and (path / "suite.py").is_file() and (path.parent / "rulebook").is_dir()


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
