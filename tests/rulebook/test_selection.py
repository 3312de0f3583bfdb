import re
from datetime import date
from fnmatch import fnmatchcase

import pytest

from ahbcert.rulebook.catalog import rulebooks
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.selection import select, tidied
from ahbcert.rulebook.selection.business_processes import business_processes, process_of
from ahbcert.rulebook.selection.roles import received_by

DAY = date(2026, 11, 16)
EVERY = [name for book in rulebooks().values() for name in book.use_case_tables]


def keys(*selections):
    return {name.rpartition("/")[2] for name in select(selections, DAY)}


def test_each_bundled_use_case_has_exactly_one_process():
    for name in EVERY:
        key = name.rpartition("/")[2]
        found = [one for one in business_processes() if any(fnmatchcase(key, glob) for glob in one.keys)]
        assert found == [process_of(name)], name


def test_each_key_of_a_process_names_a_use_case():
    known = {name.rpartition("/")[2] for name in EVERY}
    globs = (glob for one in business_processes() for glob in one.keys)
    assert [glob for glob in globs if not any(fnmatchcase(key, glob) for key in known)] == []


def test_no_name_is_cut_in_two():
    names = {name for book in rulebooks().values() for table in book.tables for name in table.ahb.names.values()}
    broken = re.compile(r"\w- (?!und)|\w (g|e|n|en|ng|ung|tur|mel|r)\b(?!\.)|\[|\w/ \w")
    assert [name for name in names if broken.search(name)] == []
    assert "Bestätigung Sperr-/Entsperrauftrag" in names


@pytest.mark.parametrize(
    ("selection", "inside", "outside"),
    [
        ("Lieferbeginn", "55001 55002 44001", "55004"),
        ("lieferbeginn/strom", "55001 55077", "44001"),
        ("GPKE/Lieferbeginn", "55001", "44001"),
        ("GPKE", "55001 17115 31002", "44001 55042"),
        ("GeLi", "44001", "55001"),
        ("WiM", "55042 17001", "55001"),
        ("Sperren", "17115 17117 19116 39000", "17001"),
        ("Kuendigung", "55016 44016", "55039"),
        ("Ku\N{COMBINING DIAERESIS}ndigung Messstellenbetrieb", "55039", "55016"),
        ("Sperren/ORDERS", "17115", "19116"),
        ("UTILMD-2.0e/Lieferbeginn", "11077", "55001"),
        ("FV2604/55001", "55001", "55002"),
    ],
)
def test_words_select_use_cases(selection, inside, outside):
    assert set(inside.split()) <= keys(selection)
    assert keys(selection).isdisjoint(outside.split())


def test_words_select_from_one_format_version():
    assert {name.partition("/")[0] for name in select(["Lieferbeginn"], DAY)} == {"FV2610"}
    assert {name.partition("/")[0] for name in select(["FV2604/Lieferbeginn"], DAY)} == {"FV2604"}


def test_a_misspelt_process_gets_a_hint():
    with pytest.raises(UsageError, match=r"did you mean Lieferbeginn\?"):
        select(["Liferbegin"], DAY)


def test_a_role_receives_the_request_or_its_answer():
    assert received_by("NB", "FV2610/UTILMD/55001")
    assert not received_by("NB", "FV2610/UTILMD/55002")
    assert received_by("MSB", "FV2610/APERAK/fehlermeldung")


def test_a_role_narrows_all_other_selections():
    assert keys("Lieferbeginn/Strom", "NB", "Sperren/ORDERS") == {"55001", "55011", "55012", "55077", "17115", "17117"}
    assert keys("Netzbetreiber") == {name.rpartition("/")[2] for name in select([], DAY) if received_by("NB", name)}


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (["GeLi", "Gas"], ["GeLi Gas"]),
        (["GPKE", "Gas"], ["GPKE", "Gas"]),
        (["GeLi", "Gas", "*"], ["GeLi Gas", "*"]),
        (["Ersatz-", "und", "Grundversorgung/Strom", "55001"], ["Ersatz- und Grundversorgung/Strom", "55001"]),
        (["Lieferbeginn,", "Sperren,uenb"], ["Lieferbeginn", "Sperren", "ÜNB"]),
        (["5500[1,2],55004"], ["5500[1,2]", "55004"]),
        (["NB*"], ["NB*"]),
    ],
)
def test_spaces_and_commas_are_read_as_they_were_meant(typed, meant):
    assert list(tidied(typed)) == meant
