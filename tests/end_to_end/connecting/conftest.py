import pytest

from ahbcert.conformance.cli import main


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """The command line in this process, in an empty folder. It gives the exit status and all that was printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("AHBCERT_CONFIG", raising=False)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, "".join(capsys.readouterr())

    return run
