"""Keeps the system's pushes on disk, where the adapter reads them as it would read a folder of replies."""

from __future__ import annotations

import hashlib
import os
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509

from ahbcert.adapters.as4.keys import Keys
from ahbcert.adapters.as4.listener import Refusal
from ahbcert.adapters.details import excerpt
from ahbcert.adapters.evidence import TRANSPORT, Push
from ahbcert.adapters.folder import LocalStore
from ahbcert.adapters.inbox import Listing
from ahbcert.adapters.replies import reference_key
from ahbcert.as4 import soap
from ahbcert.as4.certificates import mp_ids_of
from ahbcert.as4.errors import Reason
from ahbcert.as4.form import Departure, departures
from ahbcert.as4.header import Header
from ahbcert.as4.receiving import Incoming, Opened
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.replies import UnreadableReplyError, interchanges_in, read_replies
from ahbcert.edifact.syntax import ENCODING

_MOST_REFUSALS_RECORDED = 200
"""How many refusals are recorded for each reason. A flood of bad input must not fill the record."""
_MOST_ENVELOPES_RECORDED, _MOST_DEPARTURES_RECORDED = 3, 20
_FLAWS_OF_A_REPLY = (
    *(Reason.UNSIGNED, Reason.WRONG_SIGNATURE, Reason.WRONG_ALGORITHM, Reason.UNSUPPORTED, Reason.UNENCRYPTED),
    *(Reason.UNDECRYPTABLE, Reason.BROKEN_GZIP, Reason.NOT_STORED, Reason.TOO_LARGE, Reason.WRONG_ADDRESS),
)
"""A message that is refused for one of these reasons may well be a real reply, even if other replies arrive."""
Route = tuple[str, str]
"""The MP-IDs of the system and of ahbcert's partner."""


class Mailbox(LocalStore):
    """Stores the messages that the system sends. It lists those of this process, and after `look_back` earlier ones."""

    def __init__(
        self, folder: Path, keys: Keys, note: Callable[[Push], None], on_switch: Callable[[Header], None]
    ) -> None:
        self.folder, self._keys, self._note, self._on_switch = folder, keys, note, on_switch
        self._lock = threading.Lock()
        self._listed: Listing = {}
        self._on_disk: Listing | None = None
        self._name_by_id: dict[tuple[str, str], str] = {}
        self._working_routes: set[Route] = set()
        self._refusals: dict[tuple[Route | None, Reason], tuple[float, str]] = {}
        """The time and the text of the last refusal of each kind."""
        self._counts = Counter[object]()
        self._failed_handshake = ""

    def listing(self, folder: str) -> Listing:
        with self._lock:
            return dict(self._listed)

    def look_back(self, seconds: float) -> list[str]:
        """Adds the files of the last `seconds` to the listing, and returns the names that are new to it."""
        if self._on_disk is None:
            self._on_disk = super().listing(str(self.folder))
        since = time.time() - seconds
        names = [name for name, (_, changed) in self._on_disk.items() if changed >= since]
        with self._lock:
            self._listed |= {name: self._on_disk.pop(name) for name in names}
        return names

    def take(self, opened: Opened, client: x509.Certificate | None) -> None:
        header, answers = opened.header, list[str]()
        found = departures(opened, [self._keys.peers[header.sender], *filter(None, [client])])
        if header.carries_edifact:
            # A retry has the same id and the same files. It gets a receipt again, and is not read twice.
            label = _digest(f"{header.sender} {header.message_id}".encode())
            content = _digest(b"".join(opened.files.values()))
            for number, data in enumerate(opened.files.values(), 1):
                self._store(f"{label}-{content}-{number}.edi", data)
                answers += _answered_by(data)
            if self._name_by_id.setdefault((header.sender, header.message_id), content) != content:
                found.append((Departure.HEADER, Phrase("Two different files came under one MessageId.")))
        self._working_routes.add((header.sender, header.recipient))
        kinds = [kind for kind, _ in found]
        envelope = _text_of(opened.incoming) if kinds and self._count(*kinds) <= _MOST_ENVELOPES_RECORDED else ""
        said = tuple((str(kind), text) for kind, text in found[:_MOST_DEPARTURES_RECORDED])
        self._note(_push(header, answers=tuple(dict.fromkeys(answers)), departures=said, envelope=envelope))
        if header.is_path_switch:
            self._on_switch(header)

    def _count(self, *flaws: object) -> int:
        """Counts a message with these flaws, and returns how often the rarest of them has come."""
        with self._lock:
            self._counts.update(set(flaws))
            return min(self._counts[flaw] for flaw in flaws)

    def _store(self, name: str, data: bytes) -> None:
        path = self.folder / name
        if not path.exists():
            handle, draft = tempfile.mkstemp(prefix=".", dir=self.folder)
            try:
                with os.fdopen(handle, "wb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
                Path(draft).replace(path)
                _sync(self.folder)
            finally:
                Path(draft).unlink(missing_ok=True)
        with self._lock:
            self._listed.setdefault(name, (len(data), time.time()))

    def note_refusal(self, refusal: Refusal) -> None:
        reason, text = refusal.error.reason, excerpt(str(refusal.error))
        claimed = refusal.incoming.header if refusal.incoming else None
        is_from_system = refusal.client is not None and bool(self._keys.peers.keys() & mp_ids_of(refusal.client))
        with self._lock:
            if is_from_system:
                is_known = claimed and claimed.sender in self._keys.peers and claimed.recipient in self._keys.own
                route = (claimed.sender, claimed.recipient) if claimed and is_known else None
                self._refusals[route, reason] = (time.monotonic(), text)
        if (count := self._count((reason, is_from_system))) <= _MOST_REFUSALS_RECORDED:
            envelope = _text_of(refusal.incoming) if refusal.incoming and count <= _MOST_ENVELOPES_RECORDED else ""
            push = _push(claimed, refused=str(reason), detail=text, envelope=envelope, is_from_system=is_from_system)
            self._note(push)

    def note_failed_handshake(self, explanation: str) -> None:
        self._failed_handshake = explanation

    def why_a_reply_may_be_lost(self, route: Route, since: float) -> str:
        """Returns a sentence if ahbcert has refused what may have been a reply between these parties, and otherwise "".

        The silence is then not held against the system. Bad input from a stranger never counts. Once a message between
        these parties has arrived, only the refusals in `_FLAWS_OF_A_REPLY` count.
        """
        with self._lock:
            refusals = dict(self._refusals)
        for (refused_route, reason), (at, text) in refusals.items():
            if refused_route is None:
                may_be_reply = not self._working_routes
            else:
                is_likely = reason in _FLAWS_OF_A_REPLY or route not in self._working_routes
                may_be_reply = refused_route == route and is_likely
            if may_be_reply and at >= since:
                return f"ahbcert had to refuse a message from the system. {text}"
        if self._failed_handshake and not self._working_routes:
            return f"No reply came, and a client failed to connect to ahbcert's listener. {self._failed_handshake}"
        return ""


def _text_of(incoming: Incoming) -> str:
    return soap.serialized(incoming.envelope).decode(ENCODING)


def _sync(folder: Path) -> None:
    """Makes a new name in the folder outlast a power cut. Windows cannot open a folder, and needs no such step."""
    if os.name == "posix":
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:20]


def _answered_by(data: bytes) -> list[str]:
    with suppress(UnreadableReplyError):
        replies = [reply for one in interchanges_in(data) for reply in read_replies(one)]
        return [reference_key(reply.answers) for reply in replies if reply.answers]
    return []


def _push(header: Header | None, **fields: object) -> Push:
    ids = {name: excerpt(getattr(header, name)[:255]) for name in ("message_id", "sender", "recipient") if header}
    return Push(use_case=TRANSPORT, at=datetime.now(UTC), **ids, **fields)  # type: ignore[arg-type]
