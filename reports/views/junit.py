"""Draws a certificate as JUnit XML, with a suite for each use case and a test for each property."""

from __future__ import annotations

from collections import Counter
from itertools import groupby
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ahbcert.reports.views.context import Subject, Test, title_of
from ahbcert.reports.views.terminal import as_text, finding_as_text, verdict_line

_MOST_IN_FULL = 3
"""A test shows this many findings in full and the rest in a line each, since CI services cut large files off."""
_ELEMENTS = {"failed": "failure", "broken": "error", "skipped": "skipped"}


def render(subject: Subject) -> str:
    _, verdict = subject.words.say, verdict_line(subject.certificate, subject.words)
    root = Element("testsuites", name=as_text(f"ahbcert: {subject.system}. {verdict}"), time="0")
    _run_as_a_whole(subject, _suite(subject, root, "ahbcert"))
    for name, tests in groupby(subject.tests(), lambda test: test.use_case.id):
        suite = _suite(subject, root, name)
        for test in tests:
            _test(suite, _(title_of(test.property)), test.status, _(test.message), _details(subject, test))
    for element in (*root, root):
        found = Counter(inner.tag for inner in element.iter())
        counts = {"tests": found["testcase"], "failures": found["failure"], "errors": found["error"]}
        counts |= {"skipped": found["skipped"]} if element is not root else {}
        element.attrib |= {name: str(count) for name, count in counts.items()}
    indent(root, " ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _suite(subject: Subject, root: Element, name: str) -> Element:
    started = f"{subject.certificate.run.started:%Y-%m-%dT%H:%M:%S}"
    return SubElement(root, "testsuite", name=as_text(name), time="0", timestamp=started)


def _run_as_a_whole(subject: Subject, suite: Element) -> None:
    """Adds the test "the run is complete". Without it, an incomplete run could show nothing but green."""
    _, certificate = subject.words.say, subject.certificate
    properties = SubElement(suite, "properties")
    facts = {
        "verdict": certificate.verdict,
        "covers": subject.scope_and_limits,
        "statement": _(certificate.statement),
        "certificate": subject.digest,
    }
    for name, value in facts.items():
        SubElement(properties, "property", name=name, value=as_text(value))
    name = _("the run is complete")
    name = _("{} (a self-test, which certifies nothing)", name) if certificate.self_test else name
    _test(suite, name, "broken" if certificate.gaps else "passed", "; ".join(map(_, certificate.gaps)), "")
    # The test's name stays the same from run to run, since CI services keep its history by it.
    SubElement(suite[-1], "system-out").text = verdict_line(certificate, subject.words)


def _test(suite: Element, name: str, status: str, message: str, details: str) -> None:
    classname = suite.attrib["name"].replace(".", "_").replace("/", ".")  # CI services group by the dots
    test = SubElement(suite, "testcase", name=as_text(name), classname=classname, time="0")
    if status != "passed":
        SubElement(test, _ELEMENTS[status], message=as_text(message)).text = details or None


def _details(subject: Subject, test: Test) -> str:
    words, blocks = subject.words, []
    for finding in test.findings[:_MOST_IN_FULL]:
        remarks = (as_text(f"  {remark}") for remark in subject.remarks_on(finding))
        blocks.append("\n".join([finding_as_text(finding, words=words), *remarks]))
    rest = "\n".join(as_text(f"{one.id}  {words.say(one.summary)}") for one in test.findings[_MOST_IN_FULL:])
    return "\n\n".join(filter(None, [*blocks, rest]))
