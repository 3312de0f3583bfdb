import base64
import html
import json
import re
from urllib.parse import quote, quote_plus

import pytest

from ahbcert.adapters.interface import Complaint, Reaction
from ahbcert.adapters.redaction import masked, masked_output, masked_reply, secrets_in_environment
from ahbcert.conformance.exchange.attempts import record_of

SECRET = "made/up+Wert ä&9'x="


@pytest.mark.parametrize("name", ["DB_PASSWORT", "MYSQL_PWD", "ANYTHING"])
@pytest.mark.parametrize(
    "spell",
    [str, repr, ascii, json.dumps, quote, quote_plus, html.escape, lambda text: json.dumps(text).replace("/", "\\/")],
)
def test_a_value_is_masked_whatever_its_name_and_spelling(name, spell):
    shown = masked(f"failed with {spell(SECRET)} today", secrets_in_environment({name: SECRET}))
    assert "made" not in shown
    assert "Wert" not in shown
    assert shown.endswith("today")


@pytest.mark.parametrize("value", ["postgres://app:made%40up@db.example/x", "Server=db;Pwd=made@up;", "a\nmade@up\nb"])
def test_a_password_within_a_value_is_masked_alone_too(value):
    assert "made" not in masked("login with made@up refused", secrets_in_environment({"DATABASE_URL": value}))


def test_harmless_values_stay(tmp_path):
    added = {"DATA": str(tmp_path), "VERBOSE": "true", "RETRIES": "3", "PORT": "5047"}
    text = f"true after 3 tries in {tmp_path}: 50471100012"
    assert masked(text, secrets_in_environment(added)) == text


def test_a_reply_loses_a_secret_in_its_remark_and_nothing_else():
    reply = "UNA:+.? 'UNB+1'ERC+Z29'FTX+AAO+++db?:made-up-1 failed'FTX+Z02+++Nachrichtendatum'UNZ+1+1'"
    assert masked_reply(reply, ["db:made-up-1", "Nachrichtendatum"]) == reply.replace("db?:made-up-1", "xxx")


TOKEN = "mAdeUp7Xk2Qw9Lr4Tz8Vb5Nc3Hj6"


@pytest.mark.parametrize(
    "printed",
    [
        TOKEN.upper(),
        TOKEN.encode().hex(),
        f"'{TOKEN[:12]}...{TOKEN[-9:]}'",
        f"| {TOKEN[:15]} |\n| {TOKEN[15:]} |",
        *(base64.b64encode(f"{user}:{TOKEN}!".encode()).decode() for user in ("a", "ab", "abc")),
    ],
)
def test_a_token_is_masked_when_it_is_encoded_cut_short_or_wrapped(printed):
    shown = masked(printed, secrets_in_environment({"ANYTHING": TOKEN}))
    assert max(map(len, re.findall(r"\w*", shown))) < 8


@pytest.mark.parametrize(
    "reply",
    ["db: {}", "login {}\nUNB+1'UNZ+1+1'", "UNB+1'UNZ+1+1'\n{}", "UNB+1'UNH+1\n{}", "UNB+1'FTX+ACB+++{}'UNZ+1+1'"],
)
def test_a_secret_is_masked_around_a_reply_and_in_any_of_its_texts(reply):
    assert masked_reply(reply.format(TOKEN), [TOKEN]) == reply.format("xxx")


def test_what_is_written_again_loses_only_the_secrets_that_were_not_sent():
    sent, secrets = "UNB+1'NAD+DP++Musterstadt'QTY+1000.0'", ["Musterstadt", "1000", TOKEN]
    assert masked_output(f"{TOKEN} {sent}", secrets, sent) == f"xxx {sent}"


def test_no_part_of_a_reaction_keeps_a_secret():
    complaint = Complaint(TOKEN, segment_name=TOKEN, message=TOKEN, unit=TOKEN, text=TOKEN)
    stored = {"BGM/1004": [TOKEN], "series": [{"start": "2026-11-16T00:00:00Z", "unit": TOKEN}]}
    reaction = Reaction("accepted", (complaint,), (TOKEN.encode(),), TOKEN, TOKEN.encode(), stored=stored)
    record = repr(record_of(reaction, [TOKEN, "2026-11-16T00:00:00Z"]))
    assert (TOKEN in record, "2026-11-16T00:00:00Z" in record) == (False, True)
