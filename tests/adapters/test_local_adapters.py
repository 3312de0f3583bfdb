import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
from exchanging import DAY, WRONG_CODE, eventually, exchange, finals, is_gone, opened, order, submission, verdict
from exchanging import replies_to as replies

from ahbcert.adapters import Complaint, Reaction, Submission
from ahbcert.adapters.loading import is_self_test, load_adapter, public_spec
from ahbcert.adapters.local import protocol
from ahbcert.rulebook.errors import UsageError

HARNESSES = Path(__file__).parents[2] / "examples/harnesses"
PYTHON = shlex.quote(sys.executable)
SYSTEM = """
import os, pathlib, re, sys
from ahbcert.adapters import *

def obey(data, date):
    print('{"noise": 1}'); os.write(1, b"{noise")
    return eval(data)
obey.product, obey.view = "Obedient", "validator"

def hang(data):
    pathlib.Path("pid").write_text(str(os.getpid()))
    re.match("(a+)+b", "a" * 99)

class Own(Adapter):
    def __init__(self, name="own"): self.name = name
    def describe(self): return Description(self.name)
    def submit(self, submission): self.last = submission.reference
    def collect(self, wait): return [Answer(self.last, Reaction("accepted"))]
"""
BATCHING = """
import json, sys
input(); print("booting"); print('{"type": "hello", "protocol": 1, "product": "B", "in_flight": 2}', flush=True)
while True:
    pair = [json.loads(input()) for _ in range(2)]
    for request in reversed(pair):
        if request["reference"] == "DIE": sys.exit(3)
        print(json.dumps({"type": "answer", "reference": request["reference"], "status": "accepted"}), flush=True)
"""


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    (tmp_path / "fake_system.py").write_text(SYSTEM)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])


def test_the_reference_names_code_and_position():
    with opened("reference") as adapter:
        assert exchange(adapter).status == "accepted"
        (complaint,) = exchange(adapter, submission("A", WRONG_CODE)).complaints
        assert (complaint.code, complaint.segment, complaint.element) == ("Z39", 2, 2)
        assert exchange(adapter, submission("A", ("1.4c", "9.9z"))).complaints[0].code == "UCM 12"
    with opened("reference?ignoring=*/BGM/1001/*") as adapter:
        assert exchange(adapter, submission("A", WRONG_CODE)).status == "accepted"
    assert is_self_test("reference")
    assert not is_self_test("reference?ignoring=x")
    assert not is_self_test("reference", {"ignoring": ["x"]})


def test_a_function_may_do_anything():
    expected = {
        "True": "accepted",
        "False": "rejected",
        "str(date) == '2026-11-16'": "accepted",
        "None": "crashed",
        "1": "crashed",
        "'yes'": "crashed",
        "1 / 0": "crashed",
        "sys.exit(0)": "crashed",
        "input()": "crashed",
        "os._exit(0)": "crashed",
        "Reaction('fine')": "crashed",
        "Reaction('unsupported')": "unsupported",
    }
    with opened("python:fake_system:obey") as adapter:
        assert (adapter.describe().product, adapter.describe().view) == ("Obedient", "validator")
        assert {code: exchange(adapter, code.encode()).status for code in expected} == expected
        full = Reaction("rejected", (Complaint("Z29", 3),), (b"\xff",), "why")
        assert exchange(adapter, repr(full).encode()) == full


def test_a_time_out_restarts_the_function():
    with opened("python:fake_system:obey", timeout=1.5) as adapter:
        assert exchange(adapter, b"__import__('time').sleep(99)").status == "silent"
        assert exchange(adapter, b"True").status == "accepted"


@pytest.mark.parametrize("spec", ["python:fake_system:hang", "command:sh -c 'sleep 99 & echo $! >pid; wait'"])
def test_no_child_outlives_a_killed_parent(spec):
    script = (
        "import sys, datetime; from ahbcert.adapters import *; from ahbcert.adapters.loading import load_adapter\n"
        "a = load_adapter(sys.argv[1]); a.open(); a.submit(Submission('A', b'', datetime.date.max)); a.collect(60)"
    )
    with subprocess.Popen([sys.executable, "-c", script, spec]) as parent:
        try:
            pid = int(eventually(lambda: Path("pid").exists() and Path("pid").read_text()))
        finally:
            parent.kill()
    assert eventually(lambda: is_gone(pid))


def test_an_entry_point_gets_its_options(tmp_path):
    info = tmp_path / "fake-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: fake\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[ahbcert.adapters]\nfake = fake_system:Own\n")
    sys.path.append(str(tmp_path))
    with opened("fake?name=mine", timeout=7) as adapter:
        assert (adapter.describe().product, adapter.describe().timeout) == ("mine", 7)
        assert exchange(adapter).status == "accepted"
        assert adapter.expect(submission()) is False


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("refrence", "Did you mean reference"),
        ("reference?ignore=x", "Did you mean ignoring"),
        ("python:fake_system", "python:MODULE:NAME"),
        ("python:absent:f", "no module absent"),
        ("python:fake_system:obay", "Did you mean obey"),
        ("command:", "no command"),
        ("command:./absent", "cannot be run"),
        ("command?reject=one:true", "whole numbers"),
        ("process:sh -c 'echo no licence >&2; exit 4'", "status 4 before its hello. It printed: no licence"),
        ("""process:echo '{"type": "hello", "protocol": 2}'""", "speaks protocol 2"),
        ("process?start_timeout=0.1:sleep 99", "no hello within"),
        ("folder:one", "two folders"),
        ("folder:absent,other", "cannot be read"),
        ("http://", "URL cannot be read"),
        ("http?token_env=AHBCERT_UNSET://127.0.0.1/", "not set"),
        ("sftp://me:pw@127.0.0.1/a,/b", "password_env"),
    ],
)
def test_a_wrong_set_up_gets_one_line(spec, words):
    with pytest.raises(UsageError, match=words) as caught, opened(spec):
        pass
    assert "\n" not in str(caught.value)


def test_the_hint_for_makotest_installs_from_a_clone(monkeypatch):
    monkeypatch.setitem(sys.modules, "makotest", None)
    with pytest.raises(UsageError, match=r'clone.*"\.\[makotest\]"'):
        load_adapter("makotest")


def test_a_recorded_spec_has_no_secret():
    assert public_spec("https://me:pw@host.example/in?key=k") == "https://host.example/in"


@pytest.mark.parametrize("spec", ["makotest", f"command:{PYTHON} '{HARNESSES}/makotest_command.py' {{date}}"])
def test_makotest(spec):
    pytest.importorskip("makotest")
    with opened(spec) as adapter:
        assert exchange(adapter).status == "accepted"
        rejection = exchange(adapter, submission("A", WRONG_CODE))
        assert (rejection.status, rejection.complaints, "Z14" in rejection.detail) == ("rejected", (), True)
        assert exchange(adapter, b"garbage").status == "rejected"
        assert exchange(adapter, submission("B", ("1.4c", "9.9z"))).status == "rejected"  # it raises for this


def test_the_simulated_partner_is_paired_by_call():
    pytest.importorskip("makotest")
    sent = submission("A", WRONG_CODE)
    with opened("python:marktpartner_sim:receive", cwd=str(HARNESSES)) as adapter:
        assert verdict(exchange(adapter, sent), sent) == ("rejected", ["Z10"])


@pytest.mark.parametrize(
    ("spec", "status", "words"),
    [
        ("command:grep -q ORDER7", "accepted", ""),
        ("command:cat", "accepted", ""),
        ("command:sh -c 'echo $0; grep -q ORDER7 $0' {file}", "accepted", "_20261113_FILE1.txt"),
        ("command:sh -c 'exit 65'", "rejected", ""),
        ("command:false", "crashed", "reject=1"),
        ("command?reject=1,2:false", "rejected", ""),
        ("command:sh -c 'kill -9 $$'", "crashed", "SIGKILL"),
        ("command:sh -c 'echo is $FAKE_TOKEN; exit 2'", "crashed", "is ***"),
    ],
)
def test_a_command_speaks_by_its_exit_status(spec, status, words):
    with opened(spec, env={"FAKE_TOKEN": "not-a-real-one"}) as adapter:
        reaction = exchange(adapter)
    assert reaction.status == status
    assert words in reaction.detail


def test_a_command_may_print_its_replies():
    sent = submission("A", WRONG_CODE, issuer="DVGW")
    Path("replies").write_bytes(b"a log line\n" + b"".join(replies(sent.data)))
    with opened("command:cat replies") as adapter:
        reaction = exchange(adapter, sent)
    assert (len(reaction.replies), verdict(reaction, sent)) == (2, ("rejected", ["Z39"]))


def test_a_hanging_command_is_ended_with_its_children():
    with opened("command:sh -c 'sleep 99 & echo $!; wait'", timeout=1) as adapter:
        reaction = exchange(adapter)
    assert reaction.status == "silent"
    assert eventually(lambda: is_gone(int(reaction.detail.split()[-1])))


def test_a_harness_answers_in_any_order_and_a_shared_crash_blames_no_case():
    Path("batching.py").write_text(BATCHING)
    with opened(f"process:{PYTHON} batching.py") as adapter:
        for references, status in ((["A", "DIE"], "unreachable"), (["B", "C", "D", "E"], "accepted")):
            for reference in references:
                adapter.submit(Submission(reference, b"x" * 200_000, DAY))
            statuses = {name: reaction.status for name, reaction in finals(adapter, len(references)).items()}
            assert statuses == dict.fromkeys(references, status)


@pytest.mark.skipif(not shutil.which("node"), reason="needs Node.js")
def test_the_node_harness_works_and_both_sides_keep_the_schema():
    with opened(f"process:sh -c 'tee sent | node \"$0\" | tee received' '{HARNESSES}/harness.mjs'") as adapter:
        assert adapter.describe().product == "Segment counter"
        assert exchange(adapter).status == "accepted"
        assert exchange(adapter, order(count=3)).complaints[0].code == "UCM 29"
    schema = json.loads(Path(protocol.__file__).parent.with_name("protocol.schema.json").read_text())
    for name, side in (("sent", "toHarness"), ("received", "fromHarness")):
        lines = Path(name).read_text().splitlines()
        assert len(lines) == 3
        for line in lines:
            jsonschema.validate(json.loads(line), {**schema, "anyOf": [{"$ref": f"#/$defs/{side}"}]})
