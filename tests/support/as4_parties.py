"""Test PKIs on free loopback ports, and a listener that keeps what it gets."""

from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from exchanging import free_ports

from ahbcert.adapters.as4.client import Client
from ahbcert.adapters.as4.keys import Keys
from ahbcert.adapters.as4.listener import Listener
from ahbcert.adapters.as4.pki_folder import CRL_PATH, Addresses, write_pki
from ahbcert.as4.receiving import Receiver
from ahbcert.edifact.identifiers import partner_id

SYSTEM, PARTNER, SECOND_PARTNER = (partner_id("BDEW", number) for number in (20010, 10000, 10020))
FILE = (
    f"UNA:+.? 'UNB+UNOC:3+{PARTNER}:500+{SYSTEM}:500+261116:0800+REF1'UNH+1+ORDERS:D:09B:UN:1.4b'FTX+ACB+++Grüße\r\n'"
    "UNT+3+1'UNZ+1+REF1'"
).encode("latin-1")


def now():
    return datetime.now(UTC)


def free_addresses():
    system, listener, crl = (f"127.0.0.1:{port}" for port in free_ports(3))
    return Addresses(f"https://{system}/as4", f"https://{listener}/as4", f"http://{crl}{CRL_PATH}")


@dataclass
class Pki:
    folder: Path
    addresses: Addresses
    ours: Keys
    theirs: Keys


def make_pki(folder, system=(SYSTEM,), partners=(PARTNER, SECOND_PARTNER)):
    addresses = free_addresses()
    write_pki(folder, system, partners, addresses)
    return Pki(folder, addresses, Keys.read(folder / "ahbcert"), Keys.read(folder / "vendor"))


def receiver_for(keys, largest=1_000_000, kind=Receiver):
    return kind(keys.own, keys.peers, keys.trust, largest)


@dataclass
class Kept:
    taken: list = field(default_factory=list)
    refusals: list = field(default_factory=list)
    failed_handshakes: list = field(default_factory=list)

    def take(self, opened, client):
        self.taken.append(opened)

    def note_refusal(self, refusal):
        self.refusals.append(refusal)

    def note_failed_handshake(self, explanation):
        self.failed_handshakes.append(explanation)


@contextmanager
def listening(keys, *, serves_crl=False, kept=None):
    kept = kept or Kept()
    listener = Listener(keys, receiver_for(keys), kept)
    try:
        listener.start()
        if serves_crl:
            listener.serve_crl()
        yield kept
    finally:
        listener.stop()


@contextmanager
def client_for(keys, url=""):
    client = Client(keys, 20, url)
    try:
        yield client
    finally:
        client.close()
