import html
import json
from urllib.parse import quote, quote_plus

import pytest

from ahbcert.adapters.redaction import masked, masked_reply, secrets_in_environment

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
    reply = "UNA:+.? 'ERC+Z29'FTX+AAO+++db?:made-up-1 failed'FTX+Z02+++Nachrichtendatum'"
    assert masked_reply(reply, ["db:made-up-1", "Nachrichtendatum"]) == reply.replace("db?:made-up-1", "xxx")
