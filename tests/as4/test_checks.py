"""The checks of the transport, against gateways with one fault each, and on journals of lawful and odd gateways."""

import ssl
from datetime import UTC, datetime

import pytest
from as4_systems import STROM, cases_of, fictitious_pki, gateway, settings_for, tls_of_the_gateway

from ahbcert.adapters.evidence import TRANSPORT, Delivery, Handshake, Push
from ahbcert.adapters.reference.receiver import GATEWAY_FAULTS
from ahbcert.conformance.exchange.connection import connect
from ahbcert.conformance.kinds.transport.checks import CHECKS, CLOSING, OPENING
from ahbcert.conformance.kinds.transport.conduct import Examiner
from ahbcert.conformance.kinds.transport.judge import judge_transport
from ahbcert.conformance.kinds.transport.kind import carrier_among

FAILED_BY_FAULT = {
    "checks-no-signature": {
        *("unsigned", "altered-header", "altered-file", "altered-signature"),
        *("untrusted-signer", "expired-signer", "revoked-signer"),
    },
    "takes-plain-text": {"unencrypted"},
    "ignores-revocation": {"revoked-signer"},
    "delivers-ping": {"ping"},
    "unsigned-receipt": {"receipt-signed"},
    "wrong-digests": {"receipt-digests"},
    "needs-no-client-certificate": {"no-client-certificate"},
    "takes-any-cipher": {"forbidden-suite"},
    "unsigned-replies": {"sends-secured"},
    "wrong-header": {"sends-header"},
}


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    return fictitious_pki(tmp_path_factory.mktemp("pki"))


def outcomes_against(pki, *faults, wait=20):
    entries = []
    with gateway(pki, *faults), connect(settings_for(pki, wait=wait), entries.append) as channel:
        Examiner(channel, carrier_among([cases_of(STROM)])).run_all_checks()
    return {name: result.outcome for name, result in judge_transport(entries).items()}


def test_a_sound_gateway_passes_every_check(pki):
    assert outcomes_against(pki) == dict.fromkeys(CHECKS, "passed") | {"same-message-again": "observed"}


@pytest.mark.parametrize("fault", GATEWAY_FAULTS)
def test_a_gateway_with_one_fault_fails_its_checks_and_no_other(pki, fault):
    outcomes = outcomes_against(pki, fault, wait=3 if fault == "unsigned-replies" else 20)
    assert {name for name, outcome in outcomes.items() if outcome == "failed"} == FAILED_BY_FAULT[fault]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_gateway_that_also_speaks_old_tls_fails(pki):
    def lax(context):
        context.set_ciphers("ECDSA:@SECLEVEL=0")
        context.minimum_version = ssl.TLSVersion.TLSv1

    with tls_of_the_gateway(lax):
        assert outcomes_against(pki)["old-tls"] == "failed"


def sent(check, answer, **fields):
    return Delivery(use_case=TRANSPORT, reference=check, at=datetime.now(UTC), answer=answer, check=check, **fields)


def push(*answers, **fields):
    return Push(use_case=TRANSPORT, at=datetime.now(UTC), answers=tuple(one.upper()[:14] for one in answers), **fields)


def outcome_of(check, *entries, closing="receipt", is_answered=True):
    last = sent(CLOSING, closing)
    last.reference = "last"
    replies = [push("last")] if is_answered and closing == "receipt" else []
    return judge_transport([sent(OPENING, "receipt"), *entries, last, *replies])[check].outcome


@pytest.mark.parametrize(
    ("check", "answer", "fields", "expected"),
    [
        ("unsigned", "error", {"codes": ("EBMS:0102",), "status": 200}, "passed"),
        ("unsigned", "error", {"status": 500}, "passed"),
        ("unsigned", "other", {"status": 403}, "passed"),
        ("unsigned", "other", {"status": 500}, "inconclusive"),
        ("unsigned", "empty", {"status": 429}, "inconclusive"),
        ("unsigned", "empty", {"status": 202}, "inconclusive"),
        ("unsigned", "hung-up", {}, "inconclusive"),
        ("unsigned", "timed-out", {}, "inconclusive"),
        ("unsigned", "receipt", {"flaw": "wrong-digests"}, "failed"),
        ("other-signer", "receipt", {}, "observed"),
        ("broken-gzip", "error", {"codes": ("EBMS:0004", "EBMS:0303")}, "passed"),
        ("broken-gzip", "error", {"codes": ("EBMS:0004",)}, "failed"),
        ("no-client-certificate", "hung-up", {}, "passed"),
        ("no-client-certificate", "other", {"status": 400}, "passed"),
        ("no-client-certificate", "timed-out", {}, "inconclusive"),
        ("ping", "error", {}, "failed"),
    ],
)
def test_only_a_refusal_passes_and_only_taking_fails(check, answer, fields, expected):
    assert outcome_of(check, sent(check, answer, **fields)) == expected


def test_a_gateway_that_refuses_and_still_delivers_fails():
    assert outcome_of("unsigned", sent("unsigned", "error"), push("unsigned")) == "failed"


@pytest.mark.parametrize("check", ["unsigned", "broken-gzip", "ping"])
def test_a_gateway_that_broke_down_shows_nothing_by_refusing(check):
    assert outcome_of(check, sent(check, "error"), closing="error") == "inconclusive"


def test_a_gateway_that_went_down_shows_nothing_by_refusing_a_handshake():
    refused = Handshake(use_case=TRANSPORT, check="old-tls", at=datetime.now(UTC))
    assert (outcome_of("old-tls", refused), outcome_of("old-tls", refused, closing="hung-up")) == (
        "passed",
        "inconclusive",
    )


def test_either_service_of_the_ping_will_do():
    assert outcome_of("ping", sent("ping", "error"), sent("ping", "receipt")) == "passed"


def test_silence_after_the_ping_counts_only_if_a_later_file_was_answered():
    assert outcome_of("ping", sent("ping", "receipt"), is_answered=False) == "inconclusive"


def test_a_check_without_its_key_is_not_assessed():
    assert outcome_of("revoked-signer") == "not-assessed"


def test_a_missing_receipt_fails_only_a_gateway_that_took_the_message():
    empty = sent("", "empty", status=202)
    assert judge_transport([empty])["receipt"].outcome == "inconclusive"
    assert judge_transport([empty, push("any")])["receipt"].outcome == "failed"


def test_one_faulty_receipt_among_sound_ones_fails():
    result = judge_transport([sent("", "receipt"), sent("", "receipt", flaw="unsigned"), sent("", "receipt")])
    assert (result["receipt-signed"].outcome, result["receipt-signed"].count) == ("failed", 1)


@pytest.mark.parametrize(
    "refusal", [{"refused": "unsigned", "is_from_system": False}, {"refused": "xml"}, {"refused": "untrusted"}]
)
def test_bad_input_that_need_not_be_the_systems_fault_fails_nothing(refusal):
    assert outcome_of("sends-secured", push(**refusal)) == "passed"
