"""However a vendor packs its replies, none is overlooked, since that would count as silence."""

import gzip
import io
import tarfile
import zipfile
from email.message import EmailMessage

import pytest
from exchanging import TOO_LONG, WRONG_CODE, order, replies_to

from ahbcert.conformance.files.returned import returned_in
from ahbcert.edifact.replies import read_replies
from ahbcert.rulebook.errors import UsageError

(APERAK,), (CONTRL,) = replies_to(order("ONE", WRONG_CODE)), replies_to(order("TWO", TOO_LONG))


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(**members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


def mailed(*attachments):
    mail = EmailMessage()
    mail["Subject"] = "Antworten"
    mail.set_content("Viele Grüße")
    for data in attachments:
        mail.add_attachment(data, maintype="application", subtype="octet-stream", filename="reply")
    return bytes(mail)


def each_in(encoding):
    return b"".join(reply.decode("latin-1").encode(encoding) for reply in (APERAK, CONTRL))


def read(tmp_path, content):
    (tmp_path / "back").write_bytes(content)
    returned = returned_in([tmp_path / "back"])
    codes = {
        key: [error.code for text in texts for reply in read_replies(text.encode("latin-1")) for error in reply.errors]
        for key, texts in returned.whole.items()
    }
    return codes, set(returned.cut_off)


PACKED = {
    "joined, each with its byte order mark": each_in("utf-8-sig"),
    "joined in UTF-16": each_in("utf-16"),
    "UTF-16 without a mark": each_in("utf-16-be"),
    "a log": b"09:30 out: %b\n09:31 out: %b\n" % (APERAK, CONTRL.removeprefix(b"UNA:+.? '")),
    "a spreadsheet's column": b'"%b"\r\n"%b"' % (APERAK, CONTRL),
    "ZIP in ZIP": zipped(inner=zipped(one=APERAK), two=CONTRL),
    "tar": tarred(one=gzip.compress(APERAK), two=CONTRL),
    "a gzipped mail": gzip.compress(mailed(APERAK, CONTRL)),
    "a mail": mailed(zipped(one=APERAK), CONTRL),
}


@pytest.mark.parametrize("form", PACKED)
def test_each_form_gives_the_same_replies(tmp_path, form):
    assert read(tmp_path, PACKED[form]) == ({"ONE": ["Z39"], "TWO": ["UCD 39"]}, set())


@pytest.mark.parametrize("between", [b"", b"\r\n"])
def test_a_cut_off_reply_does_not_swallow_the_next(tmp_path, between):
    for length in range(APERAK.index(b"'DTM+171") + 1, len(APERAK)):
        assert read(tmp_path, APERAK[:length] + between + CONTRL) == ({"TWO": ["UCD 39"]}, {"ONE"})


def test_a_reply_that_has_lost_its_start_is_no_silence(tmp_path):
    assert read(tmp_path, CONTRL + b"\n" + APERAK[30:]) == ({"TWO": ["UCD 39"]}, {"ONE"})


def test_a_cut_off_gzip_file_leaves_only_its_own_case_undecided(tmp_path):
    assert read(tmp_path, zipped(one=gzip.compress(APERAK)[:-12], two=CONTRL)) == ({"TWO": ["UCD 39"]}, {"ONE"})


@pytest.mark.parametrize("content", [b"7z\xbc\xaf\x27\x1c", zipped(one=APERAK)[:-30]], ids=["7z", "cut off"])
def test_an_archive_that_cannot_be_opened_is_an_error(tmp_path, content):
    with pytest.raises(UsageError, match="unpack it yourself"):
        read(tmp_path, content)


@pytest.mark.parametrize("pack", [tarred, zipped, lambda log, reply: gzip.compress(log + reply)])
def test_what_unpacks_to_over_the_limit_is_an_error(tmp_path, pack):
    with pytest.raises(UsageError, match="over the limit of 64 MB"):
        read(tmp_path, pack(log=b"\n" * (64 * 2**20 + 1), reply=APERAK))
