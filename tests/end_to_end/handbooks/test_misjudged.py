"""Model-labelled files, each of which breaks one rule of a handbook's prose or of its UN directory, or only a hint."""

from pathlib import Path

import pytest

from ahbcert.checker import check

FILES = sorted((Path(__file__).parent / "misjudged").iterdir())
# The ends of the rules that each file breaks.
RULES = {
    "if11-two-review-results": ["9015/one-code/sender"],
    "if11-x-empty-values": ["2380/missing", "MR/3039/missing", "MS/3039/missing", "1490/missing", "3225/missing"],
    "if20e-accepted-and-refused": ["SG7+Z01/maximum"],
    "ms-13002-factor-starts-differ": ["factor-start/sender"],
    "ms-13003-two-values-reversed": ["gapless"],
    "ms-13007-17-minutes": ["means/sender"],
    "ms-13011-tmz-twice": ["one-temperature/sender"],
    "ms-13013-location-twice": ["listed-once/sender"],
    "ms-x-dup-interval": ["no-overlap/sender"],
    "ms-x-obis-garbage": ["obis-shape/sender"],
    "ms-x-three-peaks": ["energy/sender", "peaks/sender"],
    "ms-x-two-reasons": ["ACH/7037/one-reason/sender", "16/7037/one-reason/sender"],
    "ut-11077-no-zaehlpunkt": ["zaehlpunkt/sender"],
    "wim-15001-article-digit": ["article-number/sender"],
    "wim-x-hint505": [],
    "wim-x-letters-qty": ["6060/sender"],
    "wim-x-two-bgm": ["BGM/maximum"],
    "wim-x-two-senders": ["0004/other-party"],
}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_file_gets_its_verdict_for_the_stated_reason(path):
    report, ends = check(path.read_bytes()), RULES[path.stem]
    assert report.verdict == ("invalid" if ends else "valid")
    paths = list(dict.fromkeys(violation.path for violation in report.violations))
    assert len(paths) == len(ends) and all(map(str.endswith, paths, ends)), paths
