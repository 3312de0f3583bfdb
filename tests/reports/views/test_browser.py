"""The report in a real Chromium."""

import os
import shutil
from datetime import date

import pytest
from reporting import MARKUP, subject_in, with_text_everywhere

from ahbcert.reports.record.certificate import Shortfall
from ahbcert.reports.record.findings import Finding
from ahbcert.reports.record.waivers import Waiver
from ahbcert.reports.views import draw

pytestmark = pytest.mark.browser
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-gpu"]
_BROKEN_OR_CUT = """() => {
  for (const details of document.querySelectorAll("details")) details.open = true;
  const found = [], texts = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const text = texts.currentNode;
    if (text.parentElement.closest("h1, .listing, pre, code, .places, option")) continue;
    for (const word of text.data.matchAll(/\\p{L}{3,}/gu)) {
      const range = new Range();
      range.setStart(text, word.index);
      range.setEnd(text, word.index + word[0].length);
      const boxes = [...range.getClientRects()];
      if (boxes.some((box) => box.top !== boxes[0].top || box.right > innerWidth)) found.push(word[0]);
    }
  }
  return found;
}"""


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
    first, last = findings[0], findings[-1]
    for finding in findings:
        finding.weight = "medium"
    last.weight, last.failure = "low", "wrong-position"
    every = [finding.id for finding in sorted(findings, key=Finding.rank)]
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


def opened_ones(page):
    return shown(page, ".finding[open]")


def test_a_finding_has_an_address_and_back_retraces_each_step(opened, subject):
    every = [finding.id for finding in subject.certificate.findings]
    page = opened(subject)
    start = page.url
    page.click("#worst a >> nth=1")
    assert (page.url, opened_ones(page)) == (f"{start}#{every[1]}", [every[1]])
    page.click(f"#{every[0]} summary")
    assert (page.url, opened_ones(page)) == (f"{start}#{every[0]}", every[:2])
    page.click("[data-use-case='FV2610/ORDERS/17115']")
    own, of_the_use_case = shown(page), page.url
    assert own != every

    page.go_back()
    assert (shown(page), opened_ones(page)) == (every, every[:2])
    page.go_back()
    assert opened_ones(page) == [every[1]]
    page.go_back()
    assert (page.url, opened_ones(page)) == (start, [])
    page.wait_for_function("() => scrollY === 0")
    page.go_forward()
    assert opened_ones(page) == [every[1]]
    page.click(f"#{every[1]} summary")
    assert (page.url, opened_ones(page)) == (f"{start}#findings", [])

    assert shown(opened(subject, of_the_use_case.removeprefix(start))) == own
    page.get_by_role("link", name="Sperren und Entsperren").click()
    assert shown(page) == shown(opened(subject, page.url.removeprefix(start))) == own


def test_the_copied_link_opens_the_finding(opened, subject):
    last = subject.certificate.findings[-1].id
    page = opened(subject, f"#{last}")
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_role("button", name="Copy link").click()
    page.get_by_role("button", name="Link copied").wait_for()
    assert page.evaluate("navigator.clipboard.readText()") == page.inner_text(f"#{last} output") == page.url


def test_search_finds_each_use_case_name_and_rule(opened, subject):
    findings, results = subject.certificate.findings, subject.certificate.use_cases
    findings[-1].rules |= {f"FV2610/ORDERS/17115/SG9/rare-{number}": 1 for number in range(20)}
    results[0].name = "Prüfung der Summenzeitreihe"
    page = opened(subject)

    def found(text):
        page.get_by_role("searchbox").fill(text)
        return shown(page)

    assert found("FV2610/ORDERS/17115/SG9/rare-19") == [findings[-1].id]
    assert found("FV2610/IFTSTA/21000/SG9/rare-19") == []
    for result in results:
        own = [one.id for one in sorted(findings, key=Finding.rank) if result.id in subject.use_cases_of[one.id]]
        assert found(result.id) == found(result.name) == found(result.name.replace("ü", "ue")) == own


def test_a_tile_without_a_result_says_why(opened, subject):
    result = subject.certificate.use_cases[0]
    result.outcome, result.shortfalls = "inconclusive", [Shortfall("silence", "accepts_valid", 2)]
    page = opened(subject)
    tile = page.locator(f"[data-use-case='{result.id}']")
    assert "did not come within the time-out" in tile.get_attribute("title")
    tile.click()
    assert "What to do: raise --timeout" in page.inner_text(":target")
    assert result.name in page.inner_text(":target")


@pytest.mark.parametrize("language", ["en", "de"])
def test_the_first_screen_has_the_answer_and_no_word_breaks_on_a_phone(opened, stored_run, language):
    page = opened(subject_in(stored_run, language))
    for width, height in ((1280, 720), (390, 844)):
        page.set_viewport_size({"width": width, "height": height})
        for part in ("#verdict", "#worst li >> nth=2", "#by-process li >> nth=0"):
            box = page.locator(part).bounding_box()
            assert box["y"] + box["height"] <= height, part
    page.set_viewport_size({"width": 320, "height": 700})
    assert page.evaluate(_BROKEN_OR_CUT) == []


def test_headlines_only_also_hides_an_opened_finding(opened, subject):
    first = subject.certificate.findings[0]
    page = opened(subject, f"#{first.id}")
    page.get_by_label("Print headlines only").check()
    assert page.locator(".body:visible").count() == 1
    page.emulate_media(media="print")
    assert page.locator(".body:visible").count() == 0
    assert page.locator(".finding summary:visible").count() == len(subject.certificate.findings)


def test_printing_opens_the_findings_that_are_shown(opened, subject):
    page = opened(subject)
    page.evaluate("addEventListener('beforeprint', () => window.printed = document.querySelectorAll('[open]').length)")
    assert page.pdf().startswith(b"%PDF")
    assert page.evaluate("printed") == len(subject.certificate.findings)
    assert shown(page, ".finding[open]") == []
    page.get_by_label("Print headlines only").check()
    page.pdf()
    assert page.evaluate("printed") == 0
