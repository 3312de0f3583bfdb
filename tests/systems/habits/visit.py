"""One file at a system of the zoo: what `serve` answers, and the means to answer otherwise."""

from dataclasses import dataclass, replace
from functools import cached_property

from ahbcert.adapters.reference.receiver import Counterpart
from ahbcert.checker import check
from ahbcert.edifact import NotEdifactError, dates, identifiers, read, write
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.replies import ReplyError, read_replies
from ahbcert.edifact.reply_writer import ReplyWriter, can_answer
from habits.habit import DAY


@dataclass(frozen=True)
class Outcome:
    status: str
    """`accepted`, `rejected`, `unsupported` or `silent`."""
    replies: tuple[bytes, ...] = ()
    as_bool: bool = False
    """A function returns True or False in place of a reaction."""
    page: tuple[int, bytes] | None = None
    """Over HTTP, a status and an HTML page come in place of the system's answer."""
    files: tuple[tuple[str, bytes], ...] = ()
    """Further files for the reply folder, each with the ending of its name."""
    pause: float = 0
    """The seconds between two replies in the reply folder."""


def outcome_of(response):
    return Outcome("accepted" if response.accepted else "rejected", response.replies)


def is_syntax(error):
    return not error.code.startswith("Z")


def kind_of(reply):
    """Returns `CONTRL`, the type of a business answer, or `312` or `313` for an APERAK."""
    first = read_replies(reply)[0]
    return first.kind if first.kind != "APERAK" else "313" if first.errors else "312"


def recounted(segments):
    start = 0
    for index, segment in enumerate(segments):
        if segment.tag == "UNH":
            start = index
        elif segment.tag == "UNT":
            segment.set(0, 0, str(index - start + 1))
    return segments


class Visit:
    def __init__(self, data, sound, earlier):
        self.data, self.sound = data, sound
        self.earlier = earlier
        """The sound outcomes of the files before this one."""

    @cached_property
    def outline(self):
        return outline_of(self.data)

    @cached_property
    def report(self):
        try:
            return check(self.data, on=DAY)
        except NotEdifactError:
            return None

    @property
    def accepted(self):
        return self.sound.status == "accepted"

    @cached_property
    def errors(self):
        """What the sound replies name."""
        return [error for raw in self.sound.replies for reply in read_replies(raw) for error in reply.errors]

    @property
    def breaks_syntax(self):
        return any(map(is_syntax, self.errors))

    @property
    def breaks_ahb(self):
        return bool(self.errors) and not self.breaks_syntax

    @property
    def can_answer(self):
        return can_answer(self.outline)

    @property
    def writer(self):
        return ReplyWriter(self.outline, dates.german_time(DAY, 0, 0))

    def violations(self, *kinds):
        return [one for one in self.report.violations if one.kind in kinds] if self.report else []

    def is_of(self, *keys):
        return any(f"RFF+Z13:{key}'".encode() in self.data for key in keys)

    def ignoring(self, violations):
        """Answers as if these rules were kept."""
        if not violations:
            return None
        return outcome_of(Counterpart(DAY, ignoring=[one.rule for one in violations]).receive(self.data))

    def misreading(self, data):
        """Answers as if the file held these bytes."""
        return None if data == self.data else outcome_of(Counterpart(DAY).receive(data))

    def refusing(self, code):
        """Rejects each Geschäftsvorfall with an APERAK code."""
        messages = self.outline.messages
        return self.naming([ReplyError(code, message=m.reference, unit=u) for m in messages for u in m.transactions])

    def naming(self, errors):
        """Writes the replies that `serve` would write for these errors."""
        if not self.can_answer:
            return None
        if syntax := [error for error in errors if is_syntax(error)]:
            return Outcome("rejected", (self.writer.contrl(syntax),))
        replies = [self.writer.contrl()] if self._is_gas else []
        for message in self.outline.messages:
            own = [error for error in errors if error.message == message.reference]
            units = {error.unit for error in own}
            replies += [self.writer.aperak(message, own)] if own else []
            if "" not in units and not self._is_gas:
                replies += [self.writer.acknowledgement(message, u) for u in message.transactions if u not in units]
        return Outcome("rejected" if errors else "accepted", tuple(replies))

    def changing_errors(self, change):
        """Puts `change(error)` in the place of each error for which that is not None."""
        errors = [change(error) or error for error in self.errors]
        return None if errors == self.errors else self.naming(errors)

    def replying(self, replies):
        replies = tuple(replies)
        return None if replies == self.sound.replies else replace(self.sound, replies=replies)

    def editing(self, edit, *kinds):
        """Lets `edit` change the segments of each reply of these kinds in place, and mends the count in UNT."""
        replies = []
        for reply in self.sound.replies:
            segments = read(reply).segments
            if not kinds or kind_of(reply) in kinds:
                edit(segments)
            replies.append(write(recounted(segments)))
        return self.replying(replies)

    @property
    def _is_gas(self):
        if self.sound.replies and not self.breaks_syntax:
            return kind_of(self.sound.replies[0]) == "CONTRL"
        return (identifiers.sparte_of(self.outline.receiver) or identifiers.sparte_of(self.outline.sender)) == "Gas"
