"""`Muss [2005]` with nothing to repeat for may demand the segment once or not at all. No verdict rests on either."""

from datetime import date

import pytest

from ahbcert.checker import check
from ahbcert.edifact import write
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.reasons import Reason
from ahbcert.strategies.build.render import recounted
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.world import Setting

DAY = date(2026, 12, 1)
NAME = "FV2610/UTILTS/25010"
REMARK = f"{NAME}/SG5+24/FTX+ACB/missing"


def test_the_smallest_message_suits_both_readings_and_only_a_sure_remark_is_missed():
    factory = Factory(use_case_named(NAME), Setting(DAY))
    assert not factory.twin(factory.smallest).doubts
    segments = factory.segments(factory.smallest)
    bare = write(recounted([one for one in segments if one.tag != "FTX"]))
    assert b"+A99" in bare
    assert [violation.rule for violation in check(bare, on=DAY).violations] == [REMARK]
    report = check(bare.replace(b"+A99", b"+A05"), on=DAY)
    assert report.violations == []
    assert (REMARK, Reason.DOCUMENTS_SILENT) in [(one.rule, one.reason) for one in report.undecided]


def test_a_soll_with_nothing_to_repeat_for_may_be_left_out_without_a_doubt():
    """The answer to a list has its Vorgänge under `Soll [2344]`."""
    factory = Factory(use_case_named("FV2610/UTILMD/55224"), Setting(DAY))
    case = factory.twin(factory.meeting("SG4+24/absent"))
    assert b"IDE+24" not in case.data
    assert not case.doubts


@pytest.mark.parametrize(("key", "location"), [("55074", b"LOC+Z21"), ("55002", b"LOC+Z17")])
def test_the_data_of_each_location_are_not_due_where_the_column_foresees_none(key, location):
    """A Tranche is a Soll in 55074, and a flat-rate Marktlokation of 55002 has no Messlokation."""
    factory = Factory(use_case_named(f"FV2610/UTILMD/{key}"), Setting(DAY))
    case = factory.twin(factory.meeting(f"SG4+24/SG5{location.decode()[3:]}/absent"))
    assert location not in case.data
    assert not case.doubts


def test_registers_without_a_meter_stay_in_doubt_since_they_can_be_due():
    factory = Factory(use_case_named("FV2610/UTILMD/44060"), Setting(DAY))
    assert not factory.twin(factory.smallest).doubts
    case = factory.twin(factory.meeting("SG4+24/SG8+Z20/absent"))
    assert "FV2610/UTILMD/44060/SG4+24/SG8+Z20/missing" in case.doubts
