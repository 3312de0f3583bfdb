"""A case gives its values by path, and prints itself so that it can be pasted into a test."""

import subprocess
import sys
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest
from drawing import examples
from importer_bugs import segments_of

from ahbcert.rulebook.errors import UsageError
from ahbcert.strategies import SeriesValue, case_from, faulty_messages, valid_messages

DAY = date(2026, 11, 16)


def first(name):
    return examples(valid_messages(name, date=DAY), 1)[0]


def test_values_are_those_that_another_parser_reads():
    for case in examples(valid_messages("55001", date=DAY), 30):
        vorgaenge = []
        for tag, elements in segments_of(case.data):
            vorgaenge += [{"number": elements[1], "malo": [], "name": []}] if tag == "IDE" else []
            if (tag, elements[0]) == ("LOC", ["Z16"]):
                vorgaenge[-1]["malo"] += elements[1]
            elif (tag, elements[0]) == ("NAD", ["Z09"]):
                vorgaenge[-1]["name"] += elements[3][:1]
        paths = {"number": "IDE+24/7402", "malo": "LOC+Z16/3225", "name": "NAD+Z09/3036"}
        assert [{key: one.read(path) for key, path in paths.items()} for one in case.vorgaenge] == vorgaenge
        assert case.read("LOC+Z16/3225") == [malo for one in vorgaenge for malo in one["malo"]]
        assert {one.read("NAD+MS/3039")[0] for one in case.vorgaenge} == {case.world.sender.id}


def test_dates_and_decimals_are_typed_and_a_group_reads_its_own():
    invoice = first("31002")
    assert invoice.read_dates("DTM+137/2380") == [datetime(2026, 11, 15, 23, tzinfo=UTC)]
    (position,) = invoice.groups("LIN")
    assert position.read_decimals("PRI+CAL/5118") == [Decimal("0.0825")]
    assert position.read("5278") == ["19"]
    assert len(invoice.vorgaenge) == 1
    assert invoice.series == []
    assert first("13013").read_dates("DTM+492/2380") == [date(2026, 10, 1)]


def test_a_series_has_its_location_product_and_values():
    (series,) = first("13025").series
    start = datetime(2026, 9, 30, 22, tzinfo=UTC)
    assert (series.location, series.product, len(series.values)) == ("50471100012", "1-1:1.29.0", 96)
    assert series.values[0] == SeriesValue(start, start + timedelta(minutes=15), Decimal(1), "220")


def test_what_only_other_use_cases_have_is_empty_and_a_wrong_path_is_an_error():
    case = first("55001")
    assert case.read("LOC+Z17/3225") == case.read("DTM+93/2380") == []
    for path, message in [("LOC+Z61/3225", "did you mean"), ("3036", "ambiguous"), ("COM", "names no data element")]:
        with pytest.raises(UsageError, match=message):
            case.read(path)
    with pytest.raises(UsageError, match="'Mustermann', which is no date"):
        case.read_dates("NAD+Z09/3036")


@pytest.mark.parametrize(
    ("strategy", "name"), [(valid_messages, "55001"), (faulty_messages, "55001"), (valid_messages, "13025")]
)
def test_the_printed_case_is_python_that_gives_it_again(strategy, name):
    for case in examples(strategy(name, date=DAY), 25 if name == "55001" else 2):
        again = eval(str(case), {"case_from": case_from})
        assert (again.data, again.kind, again.rule, again.expect) == (case.data, case.kind, case.rule, case.expect)
        assert again.reference == case.reference
        assert str(case).count("FAULT") == (case.kind == "faulty")
        assert name == "55001" or len(str(case).splitlines()) < 60


def test_a_failing_test_prints_the_difference_from_the_smallest_message(tmp_path):
    (tmp_path / "test_own.py").write_text(
        "from hypothesis import Phase, given, seed, settings\n"
        "from ahbcert.strategies import valid_messages\n"
        "@seed(1)\n"
        "@settings(deadline=None, phases=[Phase.generate, Phase.shrink])\n"
        "@given(valid_messages('FV2610/UTILMD/55001'))\n"
        "def test_names(case):\n"
        "    assert \"'\" not in case.read('NAD+Z09/3036')[0]\n"
    )
    # -rN leaves out pytest's summary, which repeats the whole failure where the variable CI is set.
    command = [sys.executable, "-m", "pytest", "-q", "-rN"]
    shown = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert len(shown.splitlines()) < 70
    (marked,) = [line for line in shown.splitlines() if line.endswith(("# changed", "# added"))]
    assert "NAD+Z09+++?':::::Z01'" in marked
    assert '"FV2610/UTILMD/55001",' in shown
