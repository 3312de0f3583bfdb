import os

import pytest

from ahbcert.conformance.cli import main


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """The command line in this process, in an empty folder. It gives the exit status and all that was printed."""
    monkeypatch.chdir(tmp_path)
    for name in ("AHBCERT_CONFIG", "AHBCERT_RULEBOOK_PATH"):
        monkeypatch.setenv(name, os.environ.get(name, ""))  # so that they are restored

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, "".join(capsys.readouterr())

    return run
