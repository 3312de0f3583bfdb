"""What both roles share: the clock, CONTRL, APERAK and the envelope of outgoing messages."""

from datetime import UTC
from uuid import uuid4

from . import wire
from .bugs import BUGS
from .days import BERLIN, ImpossibleDateError, at, stamp
from .sheet import Location, rows
from .wire import escape


class AssignmentError(Exception):
    """Refuses a Vorgang by APERAK. A handler raises it before it sends or stores anything."""

    def __init__(self, code, *content):
        self.code, self.content = code, content if any(content) else ()


def new_number():
    return uuid4().hex[:14].upper()


def dtm(qualifier, moment):
    return f"DTM+{qualifier}:{escape(stamp(moment))}:303"


def party(qualifier, mp_id):
    return f"NAD+{qualifier}+{mp_id}::{'293' if mp_id.startswith('99') else '9'}"


def address(mp_id):
    return f"{escape(mp_id)}:{'500' if mp_id.startswith('99') else '14'}"


CONTACT = ("CTA+IC+:Marktkommunikation", "COM+edi@player.example:EM")
STREET = "Probeweg::7+Probestadt++12345+DE"
BALANCING_GROUP = "9991000002082"


class Player:
    """A market party with state. `handlers` maps each Prüfidentifikator to the sender's role and a method.

    `format_check(data)` returns None for a file without syntax and AHB errors, and else the replies to it.
    """

    role = ""

    def __init__(self, objects, partners, day, bug=None, format_check=None):
        if bug is not None and bug not in BUGS[self.role]:
            raise ValueError(f"The {self.role} has no bug {bug!r}. It has: {', '.join(BUGS[self.role])}.")
        self.bug, self.format_check, self.now = bug, format_check, at(day)
        self.locations = {row["id"]: Location(row) for row in rows(objects) if row["kind"] == "malo"}
        parties = rows(partners)
        self.id = next(row["mp_id"] for row in parties if row["part"] == "system")
        self.roles = {row["mp_id"]: row["role"] for row in parties if row["part"] != "system"}
        self.handlers = {}
        self.interchanges = set()
        self.questions = {}
        self.outbox = []

    @property
    def today(self):
        return self.now.date()

    def set_clock(self, moment):
        """Set the clock, and return the files that have fallen due."""
        self.now = moment.astimezone(BERLIN)
        self.send_what_is_due()
        return self.take_outbox()

    def send_what_is_due(self):
        """Send the messages that wait for a time. A role without any leaves this empty."""

    def receive(self, data):
        """Process one interchange, and return the files to send."""
        segments = wire.read(data)
        if wire.find(segments, "UNH").get(2) == "CONTRL":
            return []
        refusal = self.format_check and self.format_check(data)
        if refusal is not None and not refusal:
            return []  # The envelope is so broken that no CONTRL can name it.
        errors = [
            reply
            for reply in refusal or []
            if not all(r.find("BGM").get(1) == "312" for r in wire.requests(wire.read(reply)))
        ]
        verdicts = [verdict for error in errors for verdict in wire.requests(wire.read(error))]
        if any(verdict.type == "CONTRL" for verdict in verdicts):
            return errors
        if self.envelope_accepted(wire.find(segments, "UNB")):
            self.outbox += errors
            for request in wire.requests(segments):
                said = {verdict.find("BGM").get(1) for verdict in verdicts if self.concerns(verdict, request)}
                if "313" not in said and request.type != "APERAK":
                    self.process(request, acknowledged=bool(said))
            self.send_what_is_due()
        return self.take_outbox()

    @staticmethod
    def concerns(aperak, request):
        named = [s.get(1, 1) for s in aperak.segments if (s.get(0), s.get(1)) == ("RFF", "TN")]
        if named and request.transaction not in named:
            return False
        message = aperak.reference("ACW")
        return message == request.find("UNH").get(1) if message else aperak.reference("AGO") == request.document

    def envelope_accepted(self, unb):
        sender, receiver, reference = unb.get(2), unb.get(3), unb.get(5)
        if not (sender and reference):
            return False  # A CONTRL could name neither its receiver nor the file.
        if receiver != self.id:
            fault = "7+UNB+4"
        elif sender not in self.roles:
            fault = "23+UNB+3"
        elif (sender, reference) in self.interchanges:
            fault = "26+UNB+6"
        else:
            self.interchanges.add((sender, reference))
            return True
        parties = "+".join(f"{escape(unb.get(n))}:{escape(unb.get(n, 1))}" for n in (2, 3))
        self.send("CONTRL", sender, [f"UCI+{escape(reference)}+{parties}+4+{fault}"])
        return False

    def process(self, request, acknowledged):
        earlier = self.take_outbox()
        try:
            if request.key not in self.handlers:
                raise AssignmentError("Z31")
            role, handler = self.handlers[request.key]
            if self.roles[request.sender] != role:
                raise AssignmentError("Z37")
            request.check_dates()
            if not (request.position and self.bug == "first_transaction_only"):
                handler(request)
        except AssignmentError as error:
            self.outbox = earlier
            self.send_aperak(request, error)
        except ImpossibleDateError as error:
            self.outbox = earlier
            self.send_aperak(request, AssignmentError("Z35", *error.args))
        else:
            answers, self.outbox = self.outbox, earlier
            if not acknowledged:
                self.send_aperak(request)
            self.outbox += answers

    def send_aperak(self, request, error=None):
        unb = request.find("UNB")
        head = [
            f"BGM+{313 if error else 312}+{new_number()}",
            dtm(137, self.now),
            f"RFF+ACE:{escape(unb.get(5))}",
            f"DTM+171:20{unb.get(4)}{unb.get(4, 1)}?+00:303",
        ]
        references = [f"RFF+AGO:{escape(request.document)}"]
        if request.transaction:
            references.append(f"RFF+TN:{escape(request.transaction)}")
        parties = self.parties(request.sender)
        if error is None:
            body = [*references, *parties]
        else:
            content = [f"FTX+ABO+++{':'.join(map(escape, error.content))}"] if error.content else []
            message = f"RFF+ACW:{escape(request.find('UNH').get(1))}"
            place = ["FTX+Z02+++Datum"] if error.code == "Z35" else []
            body = [*parties, f"ERC+{error.code}", *content, message, *references, *place]
        self.send("APERAK", request.sender, head + body)

    def locate(self, request):
        """Return the location of a request, if it is known and is of the kind that the request says."""
        location = self.locations.get(request.location)
        if location is None:
            raise AssignmentError("Z10", request.location)
        # Choice: a wrong direction, and a Tranche that is none, get Z44 before a tree is asked.
        wrong = ("ZW4", "ZW6", "ZW7") if location.generating else ("ZW0", "ZW2", "ZW3")
        if request.addition in (*wrong, "ZW1", "ZW5"):
            raise AssignmentError("Z44", request.location)
        return location

    def question(self, request, qualifier, key):
        """Return what was stored with our own message that the request replies to."""
        number = request.reference(qualifier)
        if (key, request.sender, number) not in self.questions:
            raise AssignmentError("Z33", number)
        return self.questions[key, request.sender, number]

    def parties(self, receiver, contact=()):
        return [party("MS", self.id), *contact, party("MR", receiver)]

    def send_utilmd(self, receiver, document, body):
        """Send one Vorgang, and return its number."""
        number = new_number()
        head = [f"BGM+{document}+{new_number()}", dtm(137, self.now), *self.parties(receiver), f"IDE+24+{number}"]
        self.send("UTILMD", receiver, head + body)
        return number

    def answer(self, request, key, code, tree, *, dates=(), status=(), more=(), tail=()):
        """Answer a Vorgang. `status` follows the Transaktionsgrund; `more` and `tail` surround the references."""
        cited = request.document if self.bug == "answer_cites_document" else request.number
        body = [*dates, "+".join(["STS+7+", request.reason, *status]).rstrip("+"), f"STS+E01++{code}:{tree}", *more]
        body += [f"RFF+Z13:{key}", f"RFF+TN:{escape(cited)}", *tail]
        self.send_utilmd(request.sender, request.find("BGM").get(1), body)

    def send(self, message_type, receiver, body):
        reference = new_number()
        segments = [
            f"UNB+UNOC:3+{address(self.id)}+{address(receiver)}+{self.now.astimezone(UTC):%y%m%d:%H%M}+{reference}",
            f"UNH+1+{message_type}:{wire.VERSIONS[message_type]}",
            *body,
            f"UNT+{len(body) + 2}+1",
            f"UNZ+1+{reference}",
        ]
        self.outbox.append(("UNA:+.? '" + "'".join(segments) + "'").encode("latin-1"))

    def take_outbox(self):
        files, self.outbox = self.outbox, []
        return files
