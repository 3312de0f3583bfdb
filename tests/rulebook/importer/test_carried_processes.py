"""An import carries the scenarios over, as far as they fit the new tables and trees."""

import json
from datetime import date
from pathlib import Path

import pytest
from scenario_runs import PROCESSES, lawful, market_of, played, prepared_sheet

from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.reports.record.certificate import read_certificate
from ahbcert.rulebook.catalog import Rulebook, add_rulebook_path, rulebook_named
from ahbcert.rulebook.processes.carrying import carried_files
from ahbcert.rulebook.processes.trees import read_trees

DAY = date(2027, 4, 12)
BOOK = Path("books/T1")


def write_trees(folder, **changes):
    """Writes the bundled trees as Hochfrequenz's JSON. `changes` maps a tree to a code and the one that replaces it."""
    folder.mkdir()
    for name in PROCESSES.predicates:
        old, new = changes.get(name, (None, None))
        rows = [
            {
                "step_number": number,
                "sub_rows": [
                    {
                        "check_result": {"result": one.answer, "subsequent_step_number": one.next or None},
                        "result_code": new if one.code == old else one.code,
                        "note": one.cluster and f"Cluster: {one.cluster}",
                    }
                    for one in branches
                ],
            }
            for number, branches in PROCESSES.trees[name].steps.items()
        ]
        document = {"metadata": {"ebd_code": name, "role": PROCESSES.trees[name].role}, "rows": rows}
        (folder / f"{name}.json").write_text(json.dumps(document), "utf-8-sig")
    return folder


def test_a_tree_has_changed_if_a_step_with_a_predicate_has(tmp_path):
    branches = ((step, one.code) for step, each in PROCESSES.trees["E_0406"].steps.items() for one in each)
    later, code = next((step, code) for step, code in branches if code and code not in PROCESSES.codes_of("E_0406"))
    trees = write_trees(tmp_path / "trees", E_0607=("A02", "A77"), E_0406=(code, "AZZ"))
    (trees / "E_0497.json").unlink()
    files = carried_files([rulebook_named("FV2604"), PROCESSES.rulebook], None, {"UTILMD/55001"}, trees)
    assert 'changed_trees = ["E_0607", "E_0497"]' in files["carried.toml"]
    stored = read_trees(files["decisions.trees"], "")
    assert stored["E_0607"].steps == PROCESSES.trees["E_0607"].steps
    assert "AZZ" in str(stored["E_0406"].steps[later])


def test_a_rulebook_without_their_use_cases_gets_no_processes(imported, tmp_path):
    assert "Scenarios" not in imported()[1]
    assert not (BOOK / "processes.toml").exists()
    status, said = imported("T1", "--trees", tmp_path)
    assert (status, "--trees is for the scenarios" in said) == (2, True)


def test_own_processes_stay(tmp_path):
    (tmp_path / "rulebook.toml").write_text('id = "T1"\nvalid_from = 2027-04-01\n')
    for name, text in carried_files([PROCESSES.rulebook], None, {"UTILMD/55001"}, None).items():
        (tmp_path / name).write_text(text, "utf-8")
    assert carried_files([PROCESSES.rulebook], Rulebook(tmp_path), {"UTILMD/55001"}, None) == {}


def settings_for(*keys):
    add_rulebook_path(BOOK)
    sheet = prepared_sheet("NB", DAY)
    names = tuple(PROCESSES.use_case(key).replace("FV2610", "T1") for key in keys)
    world = {"parties": market_of("NB", DAY).parties, "objects": {"malo": list(sheet)}, "facts": sheet}
    return Settings(selections=names, profile="standard", day=DAY, wait=1, **world)


@pytest.mark.sweep
@pytest.mark.parametrize("has_trees", [False, True])
def test_a_wrong_answer_is_a_finding_only_by_the_trees_of_the_new_version(imported, tmp_path, has_trees):
    def with_another_code(data):
        return [reply.replace(b"A07:E_0622", b"A06:E_0622") for reply in answer(data)]

    imported("T1", "--rest-from", "FV2610", *(("--trees", write_trees(tmp_path / "trees")) if has_trees else ()))
    settings = settings_for("55001")
    answer = lawful(settings)
    result = played(settings, with_another_code)
    assert (result.rules, result.undecided) == (
        ({"55001 E_0622/15"}, set()) if has_trees else (set(), {Undecided.BORROWED_TREE})
    )
    assert "passed" in result.outcomes


@pytest.mark.sweep
def test_the_import_and_the_certificate_say_what_does_not_fit(cli, imported, tmp_path):
    said = imported("T1", "--rest-from", "FV2610")[1]
    assert "11 of 12 processes fit" in said
    assert "trees are borrowed" in said
    messages = BOOK / "messages.toml"
    messages.write_text(messages.read_text("utf-8").replace('"RFF+Z13:55037",', '"RFF+Z13:55037", "FTX+XXX",'), "utf-8")
    Path("books/T2").mkdir()
    for path in BOOK.iterdir():  # a process reads a rulebook only once
        Path("books/T2", path.name).write_bytes(path.read_bytes().replace(b'id = "T1"', b'id = "T2"'))
    said = imported("T2", "--trees", write_trees(tmp_path / "trees", E_0607=("A02", "A77")))[1]
    assert "Lieferbeginn (55001) is not assessed: the template of 55037 breaks T2/UTILMD/55037/" in said
    assert "Lieferende (55004) is not assessed: the tree E_0607 has changed" in said
    assert "Stornieren (39000) is not assessed: the rulebook lacks the use case 39000" in said
    assert "borrowed" not in said

    for name in ("T1", "T2"):
        Path("ahbcert.toml").write_text(
            f'''rulebook_path = ["books/{name}"]
            [systems.vendor]
            adapter = "reference"
            capabilities = "dialogues"
            role = "NB"
            mp_id = "{market_of("NB").system}"
            date = {DAY}
            profile = "quick"
            select = ["55004", "17117"]
            '''
        )
        assert cli("world", "--out", f"{name}-world")[0] == 0
        with Path("ahbcert.toml").open("a") as file:
            file.write(f'partners = "{name}-world/partners.csv"\nobjects = "{name}-world/objects.csv"\n')
        status, said = cli("certify", "--system", "vendor", "--out", f"{name}-run")
        assert status == 0, said
    borrowed, changed = read_certificate(Path("T1-run")), read_certificate(Path("T2-run"))
    assert "The decision trees of T1 are those of an earlier format version." in borrowed.basis
    assert all(one.scenarios.passed for one in borrowed.processes)
    sections = {one.name: one for one in changed.processes}
    assert (sections["Lieferende"].scenarios.total, sections["Entsperren"].scenarios.passed > 0) == (0, True)
    assert "does not fit this one" in " ".join(sections["Lieferende"].not_run)
