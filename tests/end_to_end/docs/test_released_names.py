"""Every command, flag, key and Python name of version 0.1.0 still exists. The lists only ever grow."""

import importlib
import inspect
from importlib.util import find_spec

import click
import pytest

from ahbcert.adapters.loading import load_adapter
from ahbcert.conformance.cli import cli
from ahbcert.conformance.config.file import Configuration
from ahbcert.rulebook.errors import UsageError

RULEBOOKS = "--rulebook-path --config"
SCOPE = "--view --profile --seed --date --out"
GATE = "--baseline --update-baseline --fail-random --language --tables"
COMMANDS = {
    "certify": f"{RULEBOOKS} {SCOPE} {GATE} --adapter --system --timeout --wait --patience --fail-late --resume -n"
    " --cases --shard --changed-since",
    "check": f"{RULEBOOKS} --rulebook --date --json --strict --max-size --max-unpacked --max-segment -n",
    "compare": "--json",
    "diff": f"{RULEBOOKS} --json --html --no-witnesses --date --tables",
    "doctor": f"{RULEBOOKS} --adapter --system --view --date --timeout --wait",
    "explain": f"{RULEBOOKS} --date --tables",
    "export": f"{RULEBOOKS} {SCOPE} --system --adapter --product",
    "generate": f"{RULEBOOKS} {SCOPE} --kind",
    "import": f"{RULEBOOKS} --id --valid-from --valid-until --out --base --rest-from",
    "init": "--adapter",
    "judge": f"{RULEBOOKS} --complete --sent --collected --language",
    "keygen": "",
    "list": f"{RULEBOOKS} --date --json",
    "merge": f"{RULEBOOKS} {GATE} --out",
    "outgoing": f"{RULEBOOKS} {GATE} --product --product-version --expect --unmasked --strict --rulebook --date --out",
    "pin": "--cases",
    "replay": f"{RULEBOOKS} --adapter --system --timeout --wait",
    "report": f"{RULEBOOKS} --format --language --waivers --out --tables",
    "serve": f"{RULEBOOKS} --host --port --inbox --outbox --delay --date --sparte --ignore --fault"
    " --accept-duplicates --dialogues --quiet",
    "sign": f"{RULEBOOKS} --key",
    "verify": f"{RULEBOOKS} --key",
    "world": f"{RULEBOOKS} {SCOPE} --system --adapter",
}
PYTEST_OPTIONS = (
    "adapter select view profile seed date timeout wait language patience config baseline cases shard changed-since"
    " out update-baseline fail-random fail-late"
)
SYSTEM_KEYS = (
    "adapter options view date reset reuse_objects timeout wait patience fail_late select profile seed product version"
    " role sparte mp_id partners objects test_flag"
)
OF_EVERY_ADAPTER = "product version supports capabilities may_drop max_reply"
FOLDERS = "out in staging gzip keeps_files in_flight poll_interval settle"
ADAPTER_OPTIONS = {
    "command:true": "accept reject unsupported in_flight cwd env",
    "https://127.0.0.1/": "accept reject unsupported token_env user password_env headers headers_env ca cert key"
    " passphrase_env poll poll_interval settle rate in_flight connections",
    "folder:out,in": FOLDERS,
    "sftp://127.0.0.1/out,/in": f"{FOLDERS} host_key known_hosts user password_env key passphrase_env",
}
PYTHON_NAMES = {
    "adapters:Adapter": "describe open close submit collect expect",
    "adapters:Answer": "reference reaction final",
    "adapters:Complaint": "code segment element component segment_name message unit text",
    "adapters:Description": "product version view supports in_flight answers_late timeout remote capabilities"
    " may_drop max_reply",
    "adapters:Reaction": "status complaints replies detail rewritten",
    "adapters:Status": "",
    "adapters:Submission": "reference data date age in_dialogue",
    "rulebook:add_rulebook_path": "",
    "rulebook:use_tables": "",
    "strategies:Case": "data text interchange use_case id kind rule about twin expectation expect world doubts expires"
    " reference with_reference",
    "strategies:Expectation": "duty layer codes may_be_silent positions",
    "strategies:faulty_messages": "selection date view",
    "strategies:valid_messages": "selection date",
}
"""Each name with its parameters or attributes."""


@pytest.mark.parametrize(("name", "flags"), COMMANDS.items(), ids=list(COMMANDS))
def test_a_command_has_its_flags(name, flags):
    command = cli.get_command(click.Context(cli), name)
    assert set(flags.split()) - {flag for parameter in command.params for flag in parameter.opts} == set()


def test_pytest_has_its_options(pytestconfig):
    assert [name for name in PYTEST_OPTIONS.split() if pytestconfig.getoption(f"--ahbcert-{name}", "gone")] == []


def test_the_configuration_has_its_keys(tmp_path):
    lines = ["format = 1", "rulebook_path = []", "[systems.vendor]", *(f"{key} = 1" for key in SYSTEM_KEYS.split())]
    (tmp_path / "ahbcert.toml").write_text("\n".join(lines))
    assert list(Configuration.read(tmp_path / "ahbcert.toml").systems["vendor"]) == SYSTEM_KEYS.split()


@pytest.mark.parametrize(("spec", "names"), ADAPTER_OPTIONS.items(), ids=list(ADAPTER_OPTIONS))
def test_an_adapter_has_its_options(spec, names):
    """An adapter names the first option that it does not know, so that has to be the last one."""
    options = dict.fromkeys([*OF_EVERY_ADAPTER.split(), *names.split(), "never_released"], "1")
    with pytest.raises(UsageError, match="has no option 'never_released'"):
        load_adapter(spec, options=options)


@pytest.mark.parametrize(("name", "parts"), PYTHON_NAMES.items(), ids=list(PYTHON_NAMES))
def test_a_python_name_has_its_parts(name, parts):
    module, _, attribute = name.partition(":")
    found = getattr(importlib.import_module(f"ahbcert.{module}"), attribute)
    assert set(parts.split()) - {*dir(found), *(inspect.signature(found).parameters if parts else ())} == set()


def test_the_module_that_rebuilds_the_bundled_rulebooks_is_there():
    assert find_spec("ahbcert.rulebook.importer.bundled")
