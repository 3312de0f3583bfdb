"""Several processes plan the same cases as one."""

import sys

import pytest
from certifying import DAY

from ahbcert.adapters.local import children
from ahbcert.conformance import cache
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.plan.cases import Scope, plan_for
from ahbcert.conformance.run import planning
from ahbcert.reports.record.encoding import encode

NAMES = ["FV2610/ORDCHG/39000", "FV2610/ORDCHG/39001", "FV2610/ORDCHG/39002"]
SCOPE = Scope(use_cases=NAMES, profile="quick", seed=0, view=None, dates={"FV2610": DAY}, searches=True)


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(tmp_path))


@pytest.fixture
def finished(monkeypatch):
    """Lets the further process take all that it can, before the controller plans its first use case."""
    monkeypatch.setattr(planning.threading.Thread, "start", planning.threading.Thread.run)


def planned(processes):
    made = []
    plans = planning.plans_of(NAMES, SCOPE, lambda name: made.append(name) or plan_for(name, SCOPE, KINDS), processes)
    return [encode(one) for account, cases in plans for one in (account, *cases)], made


def alone():
    with cache.unused():
        return planned(1)[0]


def test_a_further_process_plans_the_same_cases_and_fills_the_cache(finished, monkeypatch):
    assert planned(2) == (alone(), NAMES[:1])
    monkeypatch.setattr(children, "start", lambda *_, **__: pytest.fail("the cache has all plans"))
    assert planned(2) == (alone(), [])


def test_the_controller_plans_what_a_dying_process_had_taken(finished, monkeypatch):
    start, program = children.start, "input(); print(flush=True); input(); print('{')"
    monkeypatch.setattr(children, "start", lambda _, **more: start([sys.executable, "-S", "-c", program], **more))
    assert planned(2) == (alone(), NAMES)
