"""Makes the `--ahbcert-*` options known to `pytest conformance` in a clone."""

pytest_plugins = ["ahbcert.conformance.plugin"]
