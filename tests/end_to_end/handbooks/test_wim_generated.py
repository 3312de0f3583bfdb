"""Valid WiM-1.4 cases also keep to what the handbook only hints at, so that no system refuses them for it."""

from decimal import Decimal
from math import prod

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ahbcert.edifact import read
from ahbcert.strategies import valid_messages


def messages_of(case):
    found = []
    for segment in read(case.data).segments[1:-1]:
        if segment.tag == "UNH":
            found.append([])
        found[-1].append(segment)
    return found


@pytest.mark.parametrize("name", ["QUOTES/15001", "QUOTES/15002", "ORDERS/17001", "ORDRSP/19001"])
@settings(max_examples=20)
@given(data=st.data())
def test_amounts_add_up_in_euros(name, data):
    for segments in messages_of(data.draw(valid_messages(f"WiM-1.4/{name}"))):
        positions, totals = [], []
        for segment in segments:
            if segment.tag == "CUX":
                assert segment.get(0, 1) == "EUR"
            elif segment.tag == "LIN":
                positions.append({"QTY": [], "PRI": [], "MOA": []})
            elif segment.tag == "MOA" and segment.get(0) != "203":
                totals.append(Decimal(segment.get(0, 1).replace(",", ".")))
            elif segment.tag in ("QTY", "PRI", "MOA"):
                positions[-1][segment.tag].append(Decimal(segment.get(0, 1).replace(",", ".")))
        priced = [position for position in positions if position["PRI"]]
        assert positions
        assert all(one["MOA"] == [prod(one["QTY"] + one["PRI"])] and one["MOA"][0] > 0 for one in priced)
        assert totals == ([sum(one["MOA"][0] for one in priced)] if priced else [])


@pytest.mark.parametrize("name", ["ORDERS/17002", "ORDERS/17004", "ORDRSP/19003"])
@settings(max_examples=20)
@given(data=st.data())
def test_references_look_back_and_deadlines_ahead(name, data):
    for segments in messages_of(data.draw(valid_messages(f"WiM-1.4/{name}"))):
        times = [(segment.get(0), segment.get(0, 1)) for segment in segments if segment.tag == "DTM"]
        (_, written), *others = times
        assert others
        assert all(value <= written if qualifier == "171" else value > written[:8] for qualifier, value in others)
