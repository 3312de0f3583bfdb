"""A grid operator: Lieferbeginn, Lieferende, and the Ersatzversorgung that closes a gap."""

from .days import DAY, add_months, add_workdays, at, month_lead_kept, short_lead_kept, stamp
from .locking import LockDesk
from .player import BALANCING_GROUP, STREET, AssignmentError, Player, dtm, party
from .sheet import Supply
from .wire import escape, find, split

MOVED_OUT = ("E01", "Z33", "ZG9", "ZH1")
CUSTOMER_AREA = "9991000002769"


def direction(location):
    return "ZW3" if location.generating else "ZW4"


def packages(request):
    """Return the Bilanzkreis of each product package."""
    return {
        group[0].get(2): find(group, "CAV", "ZV4").get(1, 3)
        for group in split(request.segments, "SEQ")[1]
        if group[0].get(1) == "Z79" and find(group, "PIA").get(2) == BALANCING_GROUP
    }


def meter_operator(mp_id):
    return ["CCI+++ZB3", f"CAV+Z91:{mp_id}::Z39:Z19"]


def metering(location):
    msb = location["melo_msb"] or location["msb"]
    return ["SEQ+ZF3", f"RFF+Z19:{location['melo']}", *meter_operator(msb), f"CAV+ZF0:{msb}"]


class GridOperator(Player):
    role = "NB"

    def __init__(self, *args, **options):
        super().__init__(*args, **options)
        self.waiting = {}  # By location: the Anmeldung that waits for the old supplier, and the deadline.
        desk = LockDesk(self)
        self.handlers = {
            **dict.fromkeys(("55001", "55077"), ("LF", self.register)),
            **dict.fromkeys(("55011", "55012"), ("LF", self.old_supplier_replies)),
            **dict.fromkeys(("55014", "55015"), ("LF", self.default_supplier_replies)),
            **dict.fromkeys(("19118", "19119"), ("MSB", desk.meter_operator_replies)),
            "55004": ("LF", self.deregister),
            "17115": ("LF", desk.lock),
            "17117": ("LF", desk.unlock),
            "39000": ("LF", desk.cancel),
        }

    def in_time(self, rule, day):
        return self.bug == "ignores_lead_times" or rule(self.today, day)

    def usable_package(self, request, location):
        """Return the first package whose Bilanzkreis the sender may use. Choice: all other products can be met."""
        if request.sender not in location["authorised_suppliers"].split():
            return None
        return next((name for name, group in packages(request).items() if group == location["balancing_group"]), None)

    def register(self, request):
        location = self.locate(request)
        code = self.start_refusal(request, location)
        old = location.supply_on(request.day("92"))
        if code:
            self.refuse_start(request, location, code)
        elif old:
            self.ask_old_supplier(request, location, old.supplier)
        else:
            self.confirm_start(request, location)

    def start_refusal(self, request, location):
        """Walk E_0622, and return the code of a refusal or None."""
        start = request.day("92")
        unmet = self.usable_package(request, location) is None or self.bug == "refuses_every_start"
        if request.key == "55001":
            dormant = self.locations.get(request.find("LOC", "Z22").get(2), location)
            joins = request.addition == "ZAP"
            forms = any(s.get(0) == "PIA" and s.get(2) == CUSTOMER_AREA for s in request.segments)
            refusals = {
                "A07": not self.in_time(short_lead_kept, start),
                "A09": joins and dormant.generating,
                "A08": joins and not forms,
                "A02": location["state"] == "closed",
                "A04": location["state"] == "planned",
                "A05": unmet or joins,  # This operator forms no Kundenanlage.
                "A06": location.id in self.waiting,
            }
        else:
            # Choice: an EEG location gets the tree's month, though GPKE asks less if the form of sale stays.
            eeg = location.flag("eeg")
            refusals = {
                "A21": location["state"] == "planned",
                "A24": location["quarter_hourly"] == "no",
                "A25": unmet or request.addition == "ZW2",  # This operator forms no Tranche.
                "A45": location.id in self.waiting,
                "A34": not eeg and not self.in_time(short_lead_kept, start),
                "A27": eeg and start.day != 1,
                "A28": eeg and not self.in_time(month_lead_kept, start),
            }
        return next((code for code, holds in refusals.items() if holds), None)

    def refuse_start(self, request, location, code, objection=None):
        dates, more, tail = [], [], []
        if code in ("A06", "A45"):
            other, deadline = self.waiting[location.id]
            dates = [dtm("Z07", other.day("92")), dtm("Z08", deadline.date() + DAY)]
        if code in ("A05", "A25"):
            for name in packages(request) or ["1"]:
                tail += [f"SEQ+Z79+{name}", f"PIA+5+{BALANCING_GROUP}:Z11"]
        if objection:
            more = [f"STS+Z35++{objection.code}:E_0624" + (f"+ZW3+{location.id}" if location.generating else "")]
            tail = [party("VY", objection.sender), *([f"RFF+Z18:{location.id}"] if location.generating else [])]
        key, addition = (55003, "ZW4") if request.key == "55001" else (55080, "ZW3")
        tree = "E_0623" if objection else "E_0622"
        self.answer(request, key, code, tree, dates=dates, status=[addition], more=more, tail=tail)

    def ask_old_supplier(self, request, location, old):
        place = f"LOC+Z16+{location.id}"
        notice = ["STS+7++Z26", place, "RFF+Z13:55036", f"RFF+TN:{escape(request.number)}", party("VY", old)]
        self.send_utilmd(request.sender, "E01", notice)
        body = [dtm(93, request.day("92")), f"DTM+154:{self.today:%Y%m%d}:102"]
        body += [f"STS+7++{request.reason}+{direction(location)}", place, "RFF+Z13:55010"]
        if customer := request.find("NAD", "Z09"):
            body.append("NAD+Z09+++" + ":".join(map(escape, customer[4])))
        number = self.send_utilmd(old, "E02", [*body, party("VY", request.sender)])
        self.questions["55010", old, number] = request
        self.waiting[location.id] = request, at(add_workdays(self.today, 1), 9)

    def old_supplier_replies(self, reply):
        """Walk E_0623. A reply after the deadline changes nothing."""
        request = self.question(reply, "TN", "55010")
        location = self.locations[request.location]
        waiting, deadline = self.waiting.get(location.id, (None, None))
        if waiting is not request:
            return
        del self.waiting[location.id]
        if reply.key == "55012" and reply.code not in ("A30", "A41") and self.bug != "overrides_objection":
            self.refuse_start(request, location, "A57" if location.generating else "A50", reply)
            return
        end = reply.day("93")
        earlier = end and not location.generating and deadline.date() <= end < request.day("92")
        self.confirm_start(request, location, end if earlier else None)

    def confirm_start(self, request, location, old_end=None):
        start, end = request.day("92"), request.day("93")
        told = start + DAY if self.bug == "confirms_another_day" else start
        key, code, addition = (55078, "A58", request.addition) if location.generating else (55002, "A51", "ZW7")
        place = f"LOC+Z16+{location.id}"
        package = f"RFF+Z60:{self.usable_package(request, location)}"
        self.answer(
            request,
            key,
            code,
            "E_0623",
            dates=[dtm(92, told), *([dtm(93, end)] if end else [])],
            status=[addition, request.end_reason],
            more=[place, f"LOC+Z17+{location['melo']}"],
            tail=[package, "SEQ+Z98", *meter_operator(location["msb"]), *metering(location)],
        )
        if old := location.supply_on(start):
            old.end, old.end_reason = max(old_end or start, old.start), "ZC8"
            if self.bug != "old_supplier_not_told":
                body = [dtm(93, old.end), f"STS+7++ZC8+{direction(location)}", place, "RFF+Z13:55037"]
                self.send_utilmd(old.supplier, "E02", body)
        for later in [s for s in location.supplies if start < s.start != s.end and (end is None or s.start < end)]:
            location.supplies.remove(later)
            if self.bug != "later_supplier_not_told":
                body = [dtm(92, later.start), f"STS+7++ZH0+{direction(location)}", place, "RFF+Z13:55038"]
                self.send_utilmd(later.supplier, "E02", [*body, party("VY", request.sender)])
        location.supplies.append(Supply(request.sender, start, end, request.end_reason))

    def deregister(self, request):
        location, day = self.locate(request), request.day("93", "92")
        cancels = request.day("93") is None
        sender = None if self.bug == "anyone_deregisters" else request.sender
        supply = (cancels and location.supply_on(day, sender)) or location.supply_until(day, sender)
        # Choice: a supplier with a future assignment that cancels the wrong day gets the tree's answer, not Z17.
        if cancels and not supply and request.reason == "ZH2":
            supply = next((s for s in location.supplies if s.supplier == sender and s.start > self.today), None)
        if not supply:
            raise AssignmentError("Z17", location.id, stamp(day))
        code = self.end_refusal(request, location, supply, day)
        if code:
            self.answer(request, 55006, code, "E_0607")
            return
        supply.end, supply.end_reason = day, request.reason
        code = "A27" if request.addition == "ZW3" else "A11"
        self.answer(request, 55005, code, "E_0607", dates=[dtm(92 if cancels else 93, day)])

    def end_refusal(self, request, location, supply, day):
        """Walk E_0607, and return the code of a refusal or None."""
        wrong_start = request.reason == "ZH2" and supply.start != day
        ended, stays = supply.end == day, location.supply_on(day, request.sender) is not None
        if request.addition == "ZW3":
            # Choice: the month holds for every generating location, and step 590 is taken as it is printed.
            refusals = {
                "A21": day.day != 1,
                "A22": not self.in_time(month_lead_kept, day),
                "A23": wrong_start,
                "A25": ended and stays and request.reason != "Z33",
                "A26": ended and supply.end_reason in MOVED_OUT,
            }
        else:
            substitute = supply.kind != "contract" and day <= add_months(supply.start, 3)
            refusals = {
                "A01": request.addition == "ZAP" and location["state"] != "dormant",
                "A02": not self.in_time(short_lead_kept, day),
                "A06": wrong_start,
                "A05": request.reason == "Z41" and not substitute,
                "A09": ended and not stays and request.reason not in ("E01", "Z33"),
                "A10": ended and not stays and supply.end_reason in MOVED_OUT,
            }
        return next((code for code, holds in refusals.items() if holds), None)

    def send_what_is_due(self):
        for request, deadline in list(self.waiting.values()):
            if self.now > deadline:
                del self.waiting[request.location]
                self.confirm_start(request, self.locations[request.location])
        for location in self.locations.values():
            if location.generating or not location["default_supplier"] or location.id in self.waiting:
                continue
            for supply in list(location.supplies):
                if supply.end is None or supply.gap_handled or supply.end_reason in ("Z33", "ZH1", "Z41"):
                    continue
                if self.today >= add_workdays(supply.end, -1) and not location.supply_on(supply.end):
                    self.call_default_supplier(location, supply)

    def call_default_supplier(self, location, ended):
        """Close the gap after a supply. Choice: the assignment holds from now on, unless a refusal comes."""
        ended.gap_handled = True
        end = min((s.start for s in location.supplies if ended.end < s.start != s.end), default=None)
        supply = Supply(location["default_supplier"], ended.end, end, kind="substitute")
        reason = {"E01": "Z36", "ZG9": "Z36", "ZT4": "ZT6"}.get(ended.end_reason, "ZT7")
        body = [dtm(92, supply.start), *([dtm(93, end)] if end else []), f"STS+7++{reason}+ZW7{'+E03' if end else ''}"]
        body += [f"LOC+Z16+{location.id}", f"LOC+Z17+{location['melo']}", "RFF+Z13:55013"]
        body += ["SEQ+Z98", "QTY+31:2500:KWH", *meter_operator(location["msb"]), "CCI+++E03"]
        body += ["CAV+" + {"high": "E04", "medium": "E05"}.get(location["voltage"], "E06")]
        body += ["CCI+++Z83", "CAV+Z53", "CCI+++ZC0", "CCI+++Z15", "CCI+Z42++ZD3", *metering(location)]
        body += ["NAD+Z65+++Probekunde:::::Z01", f"NAD+Z66+++Probekunde:::::Z01+{STREET}", f"NAD+Z63++++{STREET}"]
        self.questions["55013", supply.supplier, self.send_utilmd(supply.supplier, "E01", body)] = location, supply
        location.supplies.append(supply)

    def default_supplier_replies(self, reply):
        location, supply = self.question(reply, "TN", "55013")
        if reply.key == "55015" and supply in location.supplies:
            location.supplies.remove(supply)
