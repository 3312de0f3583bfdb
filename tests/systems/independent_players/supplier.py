"""A supplier: Kündigung, the grid operator's enquiry and Abmeldung, and Ersatz-/Grundversorgung."""

from .days import DAY, add_months, add_workdays, at, month_lead_kept, short_lead_kept, stamp
from .invoices import InvoiceDesk
from .player import BALANCING_GROUP, STREET, AssignmentError, Player, dtm
from .sheet import Supply
from .wire import escape

# The trees have one branch for consuming and one for generating locations. These map the codes of the first to the
# codes of the second.
TERMINATION_CODES = {"A01": "A10", "A03": "A12", "A04": "A13", "A05": "A14", "A06": "A15", "A09": "A17", "A99": "A18"}
ENQUIRY_CODES = {"A30": "A41", "A31": "A42", "A35": "A39", "A36": "A40"}
END_CODES = {"A02": "A21", "A03": "A22", "A04": "A23", "A05": "A24", "A06": "A25", "A07": "A26", "A09": "A28"}


def in_substitute_supply(location, day):
    supply = location.supply_on(day)
    return bool(supply) and supply.kind == "substitute" and day < add_months(supply.start, 3)


class Supplier(Player):
    role = "LF"

    def __init__(self, *args, **options):
        super().__init__(*args, **options)
        desk = InvoiceDesk(self)
        self.handlers = {
            "55016": ("LF", self.terminate),
            "55010": ("NB", self.answer_enquiry),
            "55007": ("NB", self.end_supply),
            "55013": ("NB", self.take_default_supply),
            **dict.fromkeys(("55005", "55006"), ("NB", self.grid_operator_replies)),
            **dict.fromkeys(("31001", "31002"), ("NB", desk.check)),
            "29001": ("NB", desk.check_again),
        }

    def process(self, request, acknowledged):
        unknown = request.key in ("55016", "55010", "55007") and request.location not in self.locations
        if unknown and self.bug == "unknown_location_acknowledged":
            self.send_aperak(request)
        else:
            super().process(request, acknowledged)

    def next_end(self, location, wished):
        """Return the first day from the wished one on that the notice period allows."""
        if in_substitute_supply(location, self.today):
            return wished
        notice = location["notice"] or "00TR"
        count, unit, anchor = int(notice[:2]), notice[2], notice[3]
        day = add_months(self.today, count) if unit == "M" else self.today + count * (7 if unit == "W" else 1) * DAY
        day = max(day, wished)
        months = {"M": 1, "Q": 3, "H": 6, "J": 12}.get(anchor)
        while months and (day.day != 1 or (day.month - 1) % months):
            day += DAY
        return day

    def termination_code(self, request, location):
        """Walk E_0614, and return the code and the day that goes with it. No Vollmacht is asked for."""
        wished, fixed, known = request.day("93", "471"), request.day("93") is not None, location.contract_end
        possible = self.next_end(location, wished)
        if self.bug == ("ignores_notice_period" if fixed else "confirms_wished_day"):
            possible = wished
        if not location.supplies and location.generating:
            return "A99", None
        if wished < self.today:  # Choice: the day of receipt itself is not too late.
            return "A01", None
        if not location.supplies:
            return "A99", None  # The branch for consuming locations has no code for a missing contract.
        if known and known <= wished:
            return "A03" if known == wished else "A04", known
        if fixed and possible != wished:
            return "A05" if known else "A06", possible
        if known and known < possible:
            return "A05", possible
        return "A09", possible

    def terminate(self, request):
        location = self.locate(request)
        code, day = self.termination_code(request, location)
        sent = TERMINATION_CODES[code] if location.generating else code
        if code not in ("A03", "A09"):
            dates = [dtm("Z06", location.contract_end)] if code in ("A04", "A05") else []
            if code in ("A05", "A06"):
                dates += [dtm(157, day), f"DTM+Z01:{location['notice']}:Z01"]
            more = ["FTX+ACB+++Kein Vertrag zu dieser Marktlokation"] if sent == "A99" else []
            self.answer(request, 55018, sent, "E_0614", dates=dates, more=more)
            return
        dates = [dtm(93 if request.day("93") else 471, day)]
        tail = [] if location.generating else ["SEQ+Z01", "QTY+Z09:2500:KWH"]
        self.answer(request, 55017, sent, "E_0614", dates=dates, status=[request.addition], tail=tail)
        if self.bug != "forgets_termination":
            location.contract_end = day
        if location.deregistered_for != day and location.supply_on(day) and self.bug != "no_deregistration":
            body = [dtm(93, day), f"STS+7++ZT5+{request.addition}", f"LOC+Z16+{location.id}", "RFF+Z13:55004"]
            operator = location["grid_operator"]
            self.questions["55004", operator, self.send_utilmd(operator, "E02", body)] = location, day
            location.deregistered_for = day

    def grid_operator_replies(self, reply):
        location, day = self.question(reply, "TN", "55004")
        if location.deregistered_for == day:
            location.deregistered_for = None
        if reply.key == "55005" and (supply := location.supply_until(day, self.id)):
            supply.end, supply.end_reason = day, reply.reason

    def locate_supplied(self, request, day):
        """Return the location. Choice: only a supplier that had not begun by the day says Z18; else the tree speaks."""
        location = self.locate(request)
        if location["grid_operator"] not in ("", request.sender):
            raise AssignmentError("Z17", location.id, stamp(day))
        if not any(supply.start <= day for supply in location.supplies):
            raise AssignmentError("Z18", location.id, stamp(day))
        return location

    def enquiry_code(self, request, location, day):
        """Walk E_0624."""
        if self.now > at(add_workdays(request.day("154"), 1), 7):
            return "A43"
        if not location.supply_on(day):
            return "A30"
        if location.deregistered_for and location.deregistered_for <= day:
            return "A31"  # Choice: an unanswered Abmeldung counts as an end at step 20.
        if not location.generating and request.reason == "E01":
            if request.find("NAD", "Z09").get(4).casefold() == location["customer"].casefold():
                return "A32"
            return "A33" if location.flag("customer_stays") else "A34"
        if not location.generating and in_substitute_supply(location, day):
            return "A38"
        bound = location.contract_end is None or location.contract_end > day
        return "A35" if bound and self.bug != "releases_bound_customer" else "A36"

    def answer_enquiry(self, request):
        day = request.day("93")
        location = self.locate_supplied(request, day)
        code = self.enquiry_code(request, location, day)
        sent = ENQUIRY_CODES.get(code, code) if location.generating else code
        if code not in ("A31", "A34", "A36", "A38"):
            self.answer(request, 55012, sent, "E_0624")
            return
        # Choice: the supply ends with the agreement, without waiting for the operator's 55037.
        supply = location.supply_on(day)
        supply.end = location.deregistered_for if code == "A31" else day
        self.answer(request, 55011, sent, "E_0624", dates=[dtm(93, supply.end)])

    def end_refusal(self, request, location, day):
        """Walk E_0609, and return the code of a refusal or None."""
        deactivated = request.reason == "ZQ7"
        last_month = (day - DAY).replace(day=1)
        if deactivated:
            in_time = last_month <= self.today < day
        elif request.reason == "Z33" and location.flag("eeg"):
            in_time = month_lead_kept(self.today, day)
        else:
            in_time = short_lead_kept(self.today, day)
        refusals = {
            "A01": request.addition == "ZAP" and location["state"] != "dormant",
            "A02": any(supply.end == day for supply in location.supplies),
            "A03": not in_time,
            "A04": request.reason == "Z33" and location.flag("stays_open"),
            "A06": request.reason == "ZT0" and not location.flag("time_series_changes"),
            "A05": deactivated and day != add_months(self.today.replace(day=1), 1),
            "A07": deactivated and location.day("authorisation_ends") != day,
            "A09": deactivated and self.today > add_workdays(last_month - DAY, 5),
        }
        return next((code for code, holds in refusals.items() if holds), None)

    def end_supply(self, request):
        day = request.day("93")
        location = self.locate_supplied(request, day)
        supply = location.supply_until(day, self.id)
        if supply is None:
            raise AssignmentError("Z18", location.id, stamp(day))
        if self.bug == "closure_unanswered" and request.reason == "Z33":
            return
        if code := self.end_refusal(request, location, day):
            more = ["FTX+ACB+++Der Kunde nutzt den Anschluss weiter"] if code == "A04" else []
            sent = END_CODES.get(code, code) if location.generating else code
            self.answer(request, 55009, sent, "E_0609", more=more)
            return
        supply.end, supply.end_reason = day, request.reason
        removal = [f"DTM+206:{escape(request.find('DTM', '206').get(1, 1))}:303"] if request.reason == "Z33" else []
        self.answer(request, 55008, "A29" if location.generating else "A10", "E_0609", dates=[dtm(93, day), *removal])

    def default_supply_refusal(self, location, start):
        """Walk E_0615. Choice: this process is an initial one, so an unknown location is outside the area."""
        if location is None:
            return "A02"
        agreed = location.flag("substitute_agreement")
        last = add_workdays(start, -1)
        refusals = {
            "A02": not (location["default_supplier"] == self.id or agreed or self.bug == "default_supply_anywhere"),
            "A03": start > self.today and not at(last) <= self.now <= at(last, 13),
            "A04": any(supply.start == start for supply in location.supplies),
            "A05": not agreed and (location.generating or location["voltage"] in ("medium", "high")),
        }
        return next((code for code, holds in refusals.items() if holds), None)

    def take_default_supply(self, request):
        location, start, end = self.locations.get(request.location), request.day("92"), request.day("93")
        if code := self.default_supply_refusal(location, start):
            self.answer(request, 55015, code, "E_0615", status=["ZW4"])
            return
        location.supplies.append(Supply(self.id, start, end, kind="substitute"))
        name = f"{escape(location['customer'] or 'Probekunde')}:::::Z01"
        tail = ["SEQ+Z79+1", f"PIA+5+{BALANCING_GROUP}:Z11", "CCI+Z66", f"CAV+ZV4:::{location['balancing_group']}"]
        tail += ["SEQ+ZH0+1", "CCI+Z65+++Z02", "SEQ+Z01", "CCI+++Z15", "CCI+Z36++ZC9", "SEQ+Z75", "CCI+Z61++ZG0"]
        tail += [f"NAD+Z09+++{name}", f"NAD+Z04+++{name}+{STREET}"]
        dates = [dtm(92, start), *([dtm(93, end)] if end else [])]
        self.answer(request, 55014, "A09", "E_0615", dates=dates, status=["ZW4", request.end_reason], tail=tail)
