"""Finds `ahbcert.toml`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from ahbcert.rulebook.catalog import add_rulebook_path, default_catalog, keep_in_force_until
from ahbcert.rulebook.errors import UsageError

if TYPE_CHECKING:
    from ahbcert.conformance.config.file import Configuration

CONFIG, CONFIG_VARIABLE = "ahbcert.toml", "AHBCERT_CONFIG"


def load_configuration(named: str | None = None) -> Configuration | None:
    """Reads the named `ahbcert.toml`, or else the nearest one from the working directory upwards.

    It also makes the imported rulebooks known that the file names. It returns None if there is no file.
    """
    nearby = (folder / CONFIG for folder in (Path(), *Path.cwd().parents))
    # Unlike `Path.is_file`, `os.path.isfile` does not raise for a folder that is closed to us.
    path = named or os.environ.get(CONFIG_VARIABLE) or next(filter(os.path.isfile, nearby), None)
    if path is None:
        return None
    if not Path(path).is_file():
        raise UsageError(f"{path} is no file; name an {CONFIG} with --config or {CONFIG_VARIABLE}")
    from ahbcert.conformance.config.file import Configuration  # `check` starts faster without it

    configuration = Configuration.read(Path(path))
    for folder in configuration.rulebook_paths:
        add_rulebook_path(folder)
    if configuration.in_force_until and not default_catalog().in_force_until:
        keep_in_force_until(configuration.in_force_until)
    return configuration
