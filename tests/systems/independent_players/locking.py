"""The grid operator's desk for Sperren, Entsperren and their cancellation. Nobody carries an order out."""

from dataclasses import dataclass
from datetime import date

from .days import DAY, add_workdays, stamp
from .player import CONTACT, AssignmentError, dtm, new_number
from .wire import escape


@dataclass
class Order:
    """An order to lock on or from a day, or without a day an order to unlock."""

    location: str
    day: date | None
    refused: bool
    cancelled: bool = False
    enquiry: str = ""


class LockDesk:
    def __init__(self, operator):
        self.operator = operator
        self.orders = {}

    def standing(self, location):
        blocks = self.operator.bug == "cancelled_order_still_blocks"
        orders = (order for order in self.orders.values() if order.location == location.id and not order.refused)
        return [order for order in orders if not order.cancelled or (blocks and order.day)]

    def locate(self, request, day):
        location = self.operator.locate(request)
        if not location.supply_on(day, request.sender):
            raise AssignmentError("Z17", location.id, stamp(day))
        if location.generating:
            raise AssignmentError("Z43", location.id)
        return location

    def lock(self, request):
        day = request.day("203", "469")
        location = self.locate(request, day)
        code = self.lock_code(request, location, day)
        order = Order(location.id, day, refused=code not in ("A08", "A09"))
        self.orders[request.sender, request.number] = order
        note = ["FTX+AAP+++Ein Hinderungsgrund ist hinterlegt"] if code == "A05" else []
        costs = ["LIN+1", "FTX+ABO+++Abrechnung nach Aufwand"] if code == "A09" else []
        self.respond(request, 19117 if order.refused else 19116, code, "E_0470", note, costs)
        if not order.refused and not location.flag("msb_consents") and location["msb"]:
            self.ask_meter_operator(order, location)

    def lock_code(self, request, location, day):
        """Walk E_0470."""
        today, last = self.operator.today, add_workdays(day, 6)
        fixed = request.day("203") is not None
        window = [day + n * DAY for n in range((last - day).days + 1)]
        # Choice: two orders collide if their windows overlap, and a fixed day has a window too.
        collides = any(o.day and o.day <= last and day <= add_workdays(o.day, 6) for o in self.standing(location))
        late = day < add_workdays(today, 12 if fixed else 6) and self.operator.bug != "ignores_lead_times"
        refusals = {
            "A01": location["locked"] in ("by_order", "otherwise"),
            "A10": collides,
            "A11": not all(location.supply_on(each, request.sender) for each in window),
            "A02": location["melo_msb"] not in ("", location["msb"]),
            "A03": location["voltage"] in ("medium", "high"),
            "A04": location["lock_affects"] == "consuming",
            "A12": any(s.supplier == request.sender and day <= s.start <= last for s in location.supplies),
            "A05": location.flag("lock_obstacle"),
            "A06" if fixed else "A07": late,
        }
        agreed = "A09" if location["lock_flat_rate"] == "no" else "A08"
        return next((code for code, holds in refusals.items() if holds), agreed)

    def ask_meter_operator(self, order, location):
        operator, order.enquiry = self.operator, new_number()
        head = [f"BGM+Z51+{order.enquiry}", dtm(137, operator.now), dtm(203, order.day), "RFF+Z13:17116"]
        place = ["NAD+DP", f"LOC+172+{location.id}", "LIN+1", "UNS+S"]
        operator.send("ORDERS", location["msb"], [*head, *operator.parties(location["msb"], CONTACT), *place])
        operator.questions["17116", location["msb"], order.enquiry] = order

    def meter_operator_replies(self, request):
        self.operator.question(request, "ON", "17116")

    def unlock(self, request):
        """Walk E_0497."""
        location = self.locate(request, request.day("137"))
        refusals = {
            "A05": location["locked"] not in ("by_order", "no_longer"),  # Choice: also if it was never locked.
            "A06": location.flag("unlock_obstacle"),
            "A01": location["locked"] == "no_longer",
            "A04": any(order.day is None for order in self.standing(location)),
        }
        code = next((code for code, holds in refusals.items() if holds), "A03")
        self.orders[request.sender, request.number] = Order(location.id, None, refused=code != "A03")
        self.respond(request, 19116 if code == "A03" else 19117, code, "E_0497")

    def cancel(self, request):
        """Walk E_0468."""
        operator, order = self.operator, self.orders.get((request.sender, request.reference("ON")))
        if order is None:
            raise AssignmentError("Z33", request.reference("ON"))
        if order.refused:
            self.respond(request, 19129, "A06", "E_0468")
            return
        code = "A01" if order.day is None else "A03" if operator.today < order.day else "A04"
        self.respond(request, 19128, code, "E_0468")
        if order.enquiry and not order.cancelled:
            msb = operator.locations[order.location]["msb"]
            head = [f"BGM+Z51+{new_number()}+1", dtm(137, operator.now), f"RFF+ON:{order.enquiry}", "RFF+Z13:39001"]
            operator.send("ORDCHG", msb, [*head, *operator.parties(msb), "UNS+S"])
        order.cancelled = True

    def respond(self, request, key, code, tree, note=(), positions=()):
        operator = self.operator
        qualifier, cited = "ACW" if request.type == "ORDCHG" else "ON", request.number
        if operator.bug == "lock_answer_wrong_reference" and qualifier == "ON":
            cited = request.find("UNH").get(1)
        body = [f"BGM+{request.find('BGM').get(1)}+{new_number()}", dtm(137, operator.now)]
        body += [f"RFF+{qualifier}:{escape(cited)}", f"RFF+Z13:{key}", f"AJT+{code}+{tree}", *note]
        operator.send("ORDRSP", request.sender, [*body, *operator.parties(request.sender), *positions, "UNS+S"])
