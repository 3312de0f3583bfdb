"""The business bugs that can be switched on, by role, each with the rule that it breaks."""

BUGS = {
    "NB": {
        "refuses_every_start": "E_0622 step 60: every Lieferbeginn gets A05 or A25, though its demands can be met.",
        "ignores_lead_times": "E_0622 step 15, E_0607 step 50, E_0470 steps 100 and 110: no request is too late.",
        "anyone_deregisters": "APERAK Z17: a supplier can deregister a location that is not assigned to it.",
        "confirms_another_day": "GPKE 2, 2.1.2 no. 5: the confirmed start is the day after the one asked for.",
        "old_supplier_not_told": "GPKE 2, 2.1.2 no. 10: the old supplier gets no 55037 after a switch.",
        "overrides_objection": "E_0623 steps 40 and 430: the start is confirmed although the old supplier objects.",
        "later_supplier_not_told": "GPKE 2, 2.1.2 no. 13: an overtaken future supplier gets no 55038.",
        "lock_answer_wrong_reference": "AHB of 19116 and 19117: RFF+ON holds the UNH reference, not the order number.",
        "first_transaction_only": "GPKE 2, 2.1.2 and 2.5.1.2: later Vorgänge of a message are acknowledged only.",
        "cancelled_order_still_blocks": "E_0470 step 20: after an order and its cancellation, a new order gets A10.",
    },
    "LF": {
        "ignores_notice_period": "E_0614 steps 70 and 580: a Kündigung is confirmed to any future day.",
        "forgets_termination": "E_0614 steps 40 and 50, E_0624 step 90: a confirmed Kündigung is not stored.",
        "no_deregistration": "GPKE 2, 1.2.2 no. 3: no 55004 goes to the grid operator after a confirmed Kündigung.",
        "confirms_wished_day": "GPKE 2, 1.2.2 no. 2: the wished day is confirmed as the next possible one.",
        "releases_bound_customer": "E_0624 steps 90 and 220: the enquiry is agreed to while the contract runs on.",
        "answer_cites_document": "AHB of the UTILMD answers: RFF+TN holds the document number, not the Vorgang's.",
        "unknown_location_acknowledged": "APERAK Z10: a Vorgang on an unknown location is acknowledged and dropped.",
        "closure_unanswered": "GPKE 2, 2.5.2.2 no. 2: a 55007 for a Stilllegung is acknowledged and never answered.",
        "default_supply_anywhere": "E_0615 step 20: it takes on locations outside its area.",
        "invoice_payer_unchecked": "E_0406 step 7: an invoice that the customer has to pay is checked on.",
    },
}
