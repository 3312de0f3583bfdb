"""Model-labelled interchanges that were written apart from the checker. Each is valid or has one stated fault."""

import csv
from datetime import date
from pathlib import Path

import pytest
from small_interchanges import DAY

from ahbcert.checker import check

SAMPLES = Path(__file__).parent / "samples"
SERIES, UNIT = "SG5/SG6+172/SG9", "SG4+Z01"
RULES = {
    "13025_code-cond": [f"{SERIES}/SG10/STS+Z33/9013/Z83/condition"],
    "13025_fmt902": [f"{SERIES}/SG10/QTY/6060/902"],
    "13025_fmt906": [f"{SERIES}/SG10/QTY/6060/906"],
    "13025_missing-cond": [f"{SERIES}/SG10/STS+Z32/missing"],
    "13025_missing-muss": [f"{SERIES}/PIA+5/missing"],
    "13025_order495": [f"{SERIES}/SG10/DTM+164/2380/495"],
    "13025_repeat2001": ["SG5/2001/too-many"],
    "13025_valid": [],
    "13025_valid-substitute": [],
    "15002_code-cond": ["SG27+Z01/LIN+Z01/7143/Z01/condition"],
    "15002_fmt912": ["SG27+Z01/SG31+CAL/PRI+CAL/5118/912"],
    "15002_fmt940": ["SG11+MS/SG14+IC/COM/3148/940"],
    "15002_fmtUB1": ["DTM+203/2380/UB1"],
    "15002_missing-cond": ["SG4+2/missing"],
    "15002_missing-muss": ["SG11+DP/LOC+172/missing"],
    "15002_repeat2070": ["SG27+Z01/SG31+CAL/2070", "SG27+Z01/SG31+CAL/2070/too-few"],
    "15002_valid": [],
    "17115_fmt931": ["DTM+137/2380/931"],
    "17115_fmt950": ["SG2+DP/LOC+172/3225/950/sender"],
    "17115_missing-cond": ["DTM+203/missing", "DTM+469/missing"],
    "17115_missing-muss": ["SG2+MS/SG5+IC/missing"],
    "17115_package": ["SG2+MS/SG5+IC/COM/3155/EM/above-package"],
    "17115_repeat2092": ["SG29+Z42/2092/too-many"],
    "17115_untcount": ["UNT/0074/count"],
    "17115_valid": [],
    "21000_calendar": [f"{UNIT}/SG6+172/DTM+492/2380/calendar"],
    "21000_code": ["BGM/1001/code"],
    "21000_fmt911": [f"{UNIT}/EQD+Z01/8260/911"],
    "21000_fmt951": [f"{UNIT}/SG6+172/LOC+172/3225/951"],
    "21000_missing-cond": [f"{UNIT}/SG7+Z01/missing", f"{UNIT}/SG7+Z02/missing"],
    "21000_missing-muss": [f"{UNIT}/SG6+172/DTM+492/missing"],
    "21000_order495": [f"{UNIT}/SG6+172/DTM+334/2380/495"],
    "21000_valid": [],
    "55001_code": ["SG4+24/STS+7/9013/code"],
    "55001_fmt950": ["SG4+24/SG5+Z16/LOC+Z16/3225/950/sender"],
    "55001_fmtUB1": ["SG4+24/DTM+92/2380/UB1"],
    "55001_missing-cond": ["SG4+24/SG8+Z75/SG10+Z61/CAV/missing"],
    "55001_missing-muss": ["SG4+24/SG12+Z09/missing"],
    "55001_package": ["SG4+24/SG8+Z75/SG10+Z61/CAV/7111/ZU5/above-package"],
    "55001_repeat2061": ["SG4+24/SG5+Z16/2061/too-many"],
    "55001_valid": [],
    "55001_valid-person": [],
}

# Each of these meets the plain cells of its table, and breaks a rule that lies elsewhere.
BEYOND_THE_CELLS = {
    "fv-13017-gas-obis": ({f"{SERIES}/PIA+5/7140/strom-obis"}, "Z39"),
    "fv-21029-zero-interval": ({"SG14/SG15+Z24/DTM+472/2380/time-window"}, "Z34"),
    "fv-44002-dangling-melo": (
        {"SG4+24/SG8+Z20/RFF+Z19/1154/known-melo", "SG4+24/SG12+Z05/RFF+Z19/1154/known-melo"},
        "Z21",
    ),
    "fv-55001-end-before-start": ({"SG4+24/DTM+93/2380/supply-period"}, "Z34"),
    "fv-55004-no-end-beside-other": ({"SG4+24/DTM+93/missing"}, "Z29"),
    "fv-55043-no-z82": ({"SG4+24/SG8+Z18/SG10+Z01/CCI+Z01/7037/2236"}, None),
    "fv-pricat12-two-messages": ({"UNH/12"}, None),
    "fv-una-reserved-is-plus": ({"UNA/separators"}, "UCI 20"),
}


@pytest.fixture(scope="module")
def labels():
    with (SAMPLES / "probes/expected.tsv").open(encoding="utf-8") as table:
        return {row["file"].removesuffix(".edi"): row["expected"] for row in csv.DictReader(table, delimiter="\t")}


def test_every_probe_is_listed(labels):
    assert set(labels) == set(RULES)


@pytest.mark.parametrize("name", RULES)
def test_probe_gets_its_verdict_for_the_stated_reason(name, labels):
    report = check((SAMPLES / f"probes/{name}.edi").read_bytes(), on=DAY)
    (use_case,) = report.use_cases
    assert use_case.startswith("FV2610/") and use_case.endswith(name[:5])
    assert report.verdict == labels[name]
    assert sorted(violation.rule for violation in report.violations) == [f"{use_case}/{path}" for path in RULES[name]]


@pytest.mark.parametrize("path", sorted((SAMPLES / "misjudged").iterdir()), ids=lambda path: path.stem)
def test_a_fault_beyond_the_cells_is_found_for_the_stated_reason(path):
    paths, code = BEYOND_THE_CELLS[path.stem]
    report = check(path.read_bytes(), on=date(2026, 12, 25))
    assert report.verdict == "invalid"
    assert {violation.path for violation in report.violations} == paths
    assert {next(iter(violation.demand.codes), None) for violation in report.violations} == {code}
