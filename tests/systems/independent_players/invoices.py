"""The supplier's check of the head of a Netznutzungsrechnung (E_0406). It checks no positions."""

from datetime import date
from decimal import Decimal

from .days import add_workdays
from .player import CONTACT, AssignmentError, dtm, new_number
from .wire import escape

TYPES = {"energy": ("ABR", "ABS", "JVR", "ZVR"), "power": ("MVR", "13I", "13R")}


def period(invoice):
    return invoice.day("Z42", "155"), invoice.day("Z43", "156")


def amount(invoice):
    return invoice.find("MOA", "9").get(1, 1).replace(",", ".")


class InvoiceDesk:
    def __init__(self, supplier):
        self.supplier = supplier
        self.invoices = {}

    def check(self, invoice):
        code = self.refusal(invoice)
        self.invoices.setdefault((invoice.sender, invoice.number), invoice)
        self.respond(invoice, code, "E_0406")

    def check_again(self, dispute):
        """Walk E_0407. Choice: the grid operator never refutes the supplier's objections."""
        number = dispute.find("DOC").get(2)
        if (dispute.sender, number) not in self.invoices:
            raise AssignmentError("Z33", number)
        self.respond(self.invoices[dispute.sender, number], "AC1", "E_0407", [f"RFF+ACW:{escape(dispute.number)}"])

    def respond(self, invoice, code, tree, references=()):
        supplier, paid = self.supplier, "0" if code else amount(invoice)
        body = [f"BGM+{239 if code else 481}+{new_number()}", dtm(137, supplier.now)]
        body += [f"RFF+Z13:{33003 if code else 33001}", *supplier.parties(invoice.sender, CONTACT), "CUX+2:EUR:11"]
        body += [f"DOC+{invoice.find('BGM').get(1)}+{escape(invoice.number)}", f"MOA+9:{amount(invoice)}"]
        body += [f"MOA+12:{paid}", dtm(137, invoice.day("137")), *references]
        if code:
            body.append(f"AJT+{code}+{tree}")
        if code == "AC1":
            body.append("FTX+ABO+++Der Einwand bleibt bestehen")
        if code == "A12":
            body.append("RFF+AFL:VORRECHNUNG")  # The sheet does not give the earlier invoice's number.
        if code == "A02":
            supplies = supplier.locations[invoice.location].supplies
            spans = ", ".join(f"{s.start} bis {s.end or 'offen'}" for s in supplies)
            body.append(f"FTX+ABO+++Beliefert {spans}")
        supplier.send("REMADV", invoice.sender, [*body, "UNS+S", f"MOA+12:{paid}"])

    def refusal(self, invoice):
        """Return the code of the first fault in the head, or None."""
        supplier, (start, end) = self.supplier, period(invoice)
        location = supplier.locations.get(invoice.location)
        if location is None:
            return "A01"
        supplied = sum(max((min(s.end or end, end) - max(s.start, start)).days, 0) for s in location.supplies)
        since = location.day("grid_operator_since") or date(2000, 1, 1)
        current = location["grid_operator"] in ("", invoice.sender)
        changed = (since.month, since.day) != (1, 1) and start.year <= since.year and end > date(since.year, 1, 1)
        kind, written, due = invoice.find("IMD").get(2), invoice.day("9"), invoice.day("265")
        advance, claim = kind == "ABS", Decimal(amount(invoice)) >= 0
        refusals = {
            "A01": not supplied,
            "A02": supplied < (end - start).days,
            "A03": location["payer"] == "customer" and supplier.bug != "invoice_payer_unchecked",
            "A04": end <= since if current else start >= since,
            "A05": start < since if current else end > since,
            "AF3": changed and start.year >= 2026 and invoice.reference("Z56") in ("", location["grid_operator"]),
            "A07": written > supplier.today,
            "A08": written < end and not advance,
            "AC7": written < end and due < add_workdays(written, 10),
            "AC8": written < end and due <= end,
            "A09": (invoice.sender, invoice.number) in self.invoices,
            "A10": claim and due <= add_workdays(supplier.today, 10),
            "A11": not claim and due > add_workdays(written, 10),
        }
        if kind != "SOR":
            refusals |= {
                "A12": kind != "13R" and start < (location.day("billed_until") or start),
                "A13": not advance,  # The supplier has no Lieferschein.
                "A17": kind not in TYPES[location["billing"] or "energy"],
                "AF4": end.year >= 2023 and not location.flag("price_sheet"),
            }
        return next((code for code, holds in refusals.items() if holds), None)
