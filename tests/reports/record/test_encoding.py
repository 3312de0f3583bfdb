"""Phrases keep their id and arguments in a stored record, and those of version 0.1.0 get them back."""

import copy
import json
import pickle

import msgspec
import pytest

from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.encoding import decode, encode
from ahbcert.reports.record.journal import Stop
from ahbcert.reports.views.translation import Wording

GAP = Phrase("{} did not run: {}", Phrase("{} planned cases", 1200), Phrase("the system is down: {}", "nothing {0}"))
IN_GERMAN = "1.200 geplante Testfälle nicht ausgeführt: das System ist ausgefallen: nothing {0}"


def german(stored):
    return Wording("de").say(decode(json.dumps({"type": "stop", **stored}).encode(), Stop).reason)


def test_a_key_holds_english_and_the_phrase_comes_back():
    stored = json.loads(encode(Stop(reason=GAP)))
    assert stored["reason"] == "1200 planned cases did not run: the system is down: nothing {0}"
    assert german(stored) == IN_GERMAN


def test_a_phrase_survives_copying():
    assert {Wording("de").say(one) for one in (copy.deepcopy(GAP), pickle.loads(pickle.dumps(GAP)))} == {IN_GERMAN}


def test_replacing_changes_the_arguments_and_not_the_id():
    phrase = Phrase("{}; here {}", "here", Phrase("file {}: {}", "here", 1)).replace("here", "R1")
    assert (phrase, phrase.id) == ("R1; here file R1: 1", "{}; here {}")


def test_a_phrase_that_says_something_else_than_the_key_is_ignored():
    assert german({"reason": "it broke", "phrases": [["the system is down: {}", "x"]]}) == "it broke"


@pytest.mark.parametrize("packed", [[], [1], ["{0.__class__}", "x"], ["{:999999999}", "x"], ["{} {}", "x"]])
def test_a_stored_id_cannot_steer_the_formatting(packed):
    with pytest.raises(msgspec.DecodeError):
        german({"reason": "", "phrases": [packed]})


def test_only_old_records_are_migrated():
    assert german({"reason": "the system is down: x"}) == "das System ist ausgefallen: x"
    assert german({"reason": "the system is down: x", "phrases": []}) == "the system is down: x"


@pytest.mark.parametrize(
    ("english", "wanted"),
    [
        ("reject, by APERAK with Z39 (or Z29, Z35)", "Ablehnung per APERAK mit Z39 (oder Z29, Z35)"),
        (
            "CAV DE7110 is present: M [1] ; S [2]; here nothing",
            "Gefordert: CAV DE7110 ist vorhanden: M [1] ; S [2]; hier nichts",
        ),
        (
            "Rejects a valid message with SG4 absent, and others",
            "Abgelehnt: eine gültige Nachricht ohne SG4, und weitere",
        ),
        ("here 'nothing for {0}'", "hier 'nothing for {0}'"),
        ("here 'it is present'", "hier 'it is present'"),
        ("what no version says", "what no version says"),
    ],
)
def test_a_sentence_of_the_first_release_keeps_its_text_and_gets_its_german(english, wanted):
    assert decode(json.dumps({"type": "stop", "reason": english}).encode(), Stop).reason == english
    assert german({"reason": english}) == wanted
