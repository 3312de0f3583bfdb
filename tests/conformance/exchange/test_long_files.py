"""A system that is slow on long files is neither down nor at fault."""

from exchanging import padded_case

from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.exchange.connection import connect
from ahbcert.conformance.judge.reaction.verdict import judge_all
from ahbcert.reports.record.run import System

SYSTEM = System(product="", version="", adapter="", view=None, answers_late=False, timeout=2, wait_is_agreed=False)


def test_after_a_time_out_the_run_goes_on_without_the_other_long_files_of_the_use_padded_case():
    slow, bearable = "FTX+LONG'" * 7000, "FTX+EASY'" * 7000
    cases = [
        padded_case("A/B/1", "short"),
        *(padded_case("A/B/1", f"long{at}", slow) for at in range(8)),
        padded_case("A/B/1", "last"),
    ]
    journal = []
    with connect(Settings(adapter="python:fake_systems:is_slow_on_long_files", timeout=2), journal.append) as channel:
        exchanges = list(
            channel.send([padded_case("A/B/0", "long", bearable), *cases, padded_case("A/B/2", "long", bearable)])
        )
    assert [one.case.id for one in journal if one.timed_out] == ["A/B/1/long0"]
    assert [one.case.id for one in journal if one.aside] == ["A/B/1/short"]
    outcomes = {one.exchange.case.id: one.outcome for one in judge_all(exchanges, SYSTEM)}
    assert outcomes == {
        **dict.fromkeys(["A/B/0/long", "A/B/1/short", "A/B/1/last", "A/B/2/long"], "passed"),
        **{f"A/B/1/long{at}": "inconclusive" for at in range(8)},
    }
