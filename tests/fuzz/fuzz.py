"""Fuzzes one of our parsers with atheris: `python tests/fuzz/fuzz.py TARGET SECONDS`.

A parser may refuse its input with its own error. Anything else is a crash: the input is saved in a temporary
folder, whose name is printed, and belongs in a test.
"""

import contextlib
import re
import sys
import tempfile
import warnings
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))

with atheris.instrument_imports(include=["ahbcert"]):
    import as4_target
    import small_interchanges as small

    from ahbcert.checker import check
    from ahbcert.conformance.files import restore as saved
    from ahbcert.conformance.gate.baseline import Index, parse_baseline
    from ahbcert.edifact import NotEdifactError
    from ahbcert.rulebook.catalog import FIXTURES
    from ahbcert.rulebook.conditions import read_conditions
    from ahbcert.rulebook.errors import RulebookError, UsageError
    from ahbcert.rulebook.predicates.expression import parse_cell
    from ahbcert.rulebook.predicates.syntax import parse_repeat, parse_test

TABLES = FIXTURES / "rulebooks" / "FV2610"


def interchange(data):
    restored = [] if saved.why_not_edifact(data) else saved.restore(data).interchanges
    for candidate in {data, *restored}:
        with contextlib.suppress(NotEdifactError):
            for violation in check(candidate, on=small.DAY).violations:
                violation.to_json()


def interchange_seeds():
    clean = [small.wire(message) for message in (small.ORDERS, small.MSCONS, small.UTILMD, small.IFTSTA)]
    return [*clean, clean[0].replace(b"'", b"'\r\n") * 2, small.text_of(small.ORDERS).encode("utf-16")]


def expression(data):
    with contextlib.suppress(RulebookError):
        parse_cell(data.decode("utf-8", "replace"))


def expression_seeds():
    cells = ["Muss [1] ∧ ([2] ∨ [3]) ⊻ [4]; Soll [5]", "X [1P0..1] ⊻ [2P1..n]", "X ([931] [UB1]) U [B2] O [7] K [8]"]
    return [cell.encode() for cell in cells]


def predicate(data):
    text = data.decode("utf-8", "replace")
    for parse in (parse_test, parse_repeat):
        with contextlib.suppress(RulebookError):
            parse(text)
    with contextlib.suppress(RulebookError):
        for condition in read_conditions(f"format 1\n{text}", "fuzzed").values():
            assert condition.kind
            condition.terms()


def predicate_seeds():
    entries = re.findall(r"^\[.*\n(?: .*\n)+", (TABLES / "UTILMD_Strom.conditions").read_text("utf-8"), re.MULTILINE)
    clauses = re.findall(r"^ +(?:when|require|repeat) (.*)", "".join(entries), re.MULTILINE)
    return [text.encode() for text in entries[::10] + clauses[::5]]


def baseline(data):
    with contextlib.suppress(UsageError):
        entries = parse_baseline(data.decode("utf-8", "replace"), "fuzzed").entries
        Index(entries).matching("FV2610/IFTSTA/21000/BGM/1004/too-long", "crash")


def baseline_seeds():
    head = "# Ours\nformat 1\nprofile quick\nrulebook FV2610 2026-11-16\nselect FV2610/IFTSTA\n\n"
    return [f"{head}FV2610/*/93[1-3] missed-fault until 31.3.2027 # why\nFV2610/IFTSTA/21037 unsupported\n".encode()]


TARGETS = {
    "as4": (as4_target.as4, as4_target.as4_seeds),
    "certificate-path": (as4_target.certificate_path, as4_target.certificate_path_seeds),
    "baseline": (baseline, baseline_seeds),
    "interchange": (interchange, interchange_seeds),
    "expression": (expression, expression_seeds),
    "predicate": (predicate, predicate_seeds),
}


def main():
    if len(sys.argv) != 3 or sys.argv[1] not in TARGETS or not sys.argv[2].isdigit():
        sys.exit(f"usage: fuzz.py {'|'.join(TARGETS)} SECONDS")
    warnings.simplefilter("ignore", FutureWarning)  # `re` on odd patterns
    target, seeds = TARGETS[sys.argv[1]]
    folder = Path(tempfile.mkdtemp(prefix="ahbcert-fuzz-"))
    for number, seed in enumerate(seeds()):
        (folder / f"seed-{number}").write_bytes(seed)
    options = [f"-max_total_time={sys.argv[2]}", "-timeout=10", "-max_len=16384", f"-artifact_prefix={folder}/"]
    atheris.Setup([sys.argv[0], *options, str(folder)], target)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
