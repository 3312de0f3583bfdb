"""The report in a real Chromium."""

import os
import shutil
from datetime import date

import pytest
from reporting import MARKUP, subject_in, with_text_everywhere

from ahbcert.reports.record.waivers import Waiver
from ahbcert.reports.views import draw

pytestmark = pytest.mark.browser
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-gpu"]


@pytest.fixture(scope="module")
def browser():
    names = (os.environ.get("AHBCERT_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("needs Chromium on the PATH, or its path in AHBCERT_CHROMIUM")
    api = pytest.importorskip("playwright.sync_api", reason="needs playwright, which the extra `test` has")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_QUIET)


@pytest.fixture
def subject(stored_run):
    return subject_in(stored_run)


@pytest.fixture
def opened(browser, tmp_path):
    """Fails if a page asks for any other file, or reports an error."""
    context, troubles = browser.new_context(offline=True), []

    def open_report(subject, anchor=""):
        address, page = draw(subject, tmp_path, ["html"])[0].as_uri(), context.new_page()
        page.on("request", lambda request: request.url.startswith(address) or troubles.append(request.url))
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("console", lambda message: troubles.append(message.text))
        page.goto(address + anchor)
        return page

    yield open_report
    context.close()
    assert troubles == []


def shown(page, which=".finding"):
    return page.locator(f"{which}:visible").evaluate_all("findings => findings.map(one => one.id)")


def test_search_and_filters(opened, subject):
    findings = subject.certificate.findings
    every, first, last = [finding.id for finding in findings], findings[0], findings[-1]
    last.weight, last.failure = "low", "wrong-position"
    last.example.reaction = type(last.example.reaction)("rejected", detail="Zählpunkt unbekannt")
    subject.waivers = {first.id: [Waiver("waived", "Einkauf", "zugesagt", date(2027, 1, 1))]}
    page = opened(subject)
    assert shown(page) == every

    page.get_by_role("searchbox").fill("UNBEKANNT zählpunkt")
    assert shown(page) == [last.id]
    assert page.inner_text("#shown") == f"Filtered: 1 of {len(every)} findings are shown."
    page.get_by_role("searchbox").fill(first.rule)
    assert shown(page) == [first.id]
    page.get_by_role("searchbox").fill("(.*")
    assert shown(page) == []
    page.get_by_role("button", name="Reset").click()
    assert (shown(page), page.inner_text("#shown")) == (every, "")

    page.select_option("[name=weight]", "low")
    assert shown(page) == [last.id]
    page.select_option("[name=failure]", "missed-fault")
    assert shown(page) == []
    page.select_option("[name=weight]", "")
    assert shown(page) == every[:-1]
    page.select_option("[name=status]", "waived")
    assert shown(page) == [first.id]

    page.click("[data-use-case='FV2610/ORDERS/17115']")
    own = [name for name in every if "FV2610/ORDERS/17115" in subject.use_cases_of[name]]
    assert shown(page) == own != every
    page.select_option("[name=scope]", "FV2610/ORDERS")
    assert shown(page) == own

    page.select_option("[name=weight]", "low")
    page.click("#waivers a")
    assert shown(page, ".finding[open]") == [first.id]


def test_markup_stays_text_and_fits_a_phone(opened, subject):
    first = subject.certificate.findings[0]
    page = opened(with_text_everywhere(subject, MARKUP + "x" * 500), f"#{first.id}")
    assert page.locator("img, #planted").count() == 0
    assert page.locator("script").count() == 1
    assert page.title().startswith("Conformance report: </pre></script><img")
    assert MARKUP.partition(" \x00")[0] in page.inner_text(f"#{first.id} pre")
    assert "\u202e" not in page.content()
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_printing_opens_the_findings_that_are_shown(opened, subject):
    page = opened(subject)
    page.evaluate("addEventListener('beforeprint', () => window.printed = document.querySelectorAll('[open]').length)")
    assert page.pdf().startswith(b"%PDF")
    assert page.evaluate("printed") == len(subject.certificate.findings)
    assert shown(page, ".finding[open]") == []
    page.get_by_label("Print headlines only").check()
    page.pdf()
    assert page.evaluate("printed") == 0
