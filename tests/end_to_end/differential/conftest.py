from collections import Counter

import pytest


def pytest_terminal_summary(terminalreporter):
    """The figures of docs/evidence.md. They travel as properties, so that they add up under xdist too."""
    reports = [report for outcome in ("passed", "failed") for report in terminalreporter.stats.get(outcome, [])]
    figures = [value for report in reports for name, value in report.user_properties if name == "makotest"]
    counts, smallest = Counter(), {}
    for name, count, size, example in (entry for entries in figures for entry in entries):
        counts[name] += count
        smallest[name] = min(smallest.get(name, (size, example)), (size, example))
    if counts:
        terminalreporter.section("cases held against makotest")
    for name in sorted(counts):
        terminalreporter.line(f"{counts[name]:7} {name:32} {smallest[name][1]}")


@pytest.fixture
def note_figures(request):
    def note(cases_by_class):
        entries = [
            [name, len(cases), *min((len(case.data), case.id) for case in cases)]
            for name, cases in cases_by_class.items()
        ]
        request.node.user_properties.append(("makotest", entries))

    return note
