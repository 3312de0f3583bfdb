import pytest

from ahbcert.conformance.cli import main
from ahbcert.rulebook.catalog import Catalog, use_catalog


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command line in this process, in an empty folder. Gives the exit status and all that was printed."""
    monkeypatch.chdir(tmp_path)
    use_catalog(Catalog())

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        use_catalog(Catalog())
        return status, "".join(capsys.readouterr())

    return run


@pytest.fixture
def imported(cli, tmp_path):
    """Imports the tiny tables, with some changes, into `books/ID`."""
    import tiny_tables

    def run(id_="T1", *options, day="2027-04-01", **changes):
        source = tiny_tables.write_json(tmp_path / f"tables-{id_}", **changes)
        return cli("import", source, "--id", id_, "--valid-from", day, "--out", f"books/{id_}", *options)

    return run
