"""Gives the master data of a configured system to the strategies."""

from __future__ import annotations

from pathlib import Path

from ahbcert.conformance.config.finding_the_file import CONFIG, load_configuration
from ahbcert.rulebook.errors import UsageError, suggestion
from ahbcert.strategies.world import KnownSystem


def configured_system(name: str, config: str | Path | None = None) -> KnownSystem:
    """Returns the parties, objects and date of a system in `ahbcert.toml`, for the strategies' argument `system`.

    Without `config`, it finds the file as the commands do.
    """
    configuration = load_configuration(str(config) if config else None)
    if configuration is None:
        raise UsageError(f"there is no {CONFIG} in this folder or above it; name one with config=")
    if name not in configuration.systems:
        raise UsageError(f"{configuration.path} has no system {name!r}. {suggestion(name, configuration.systems)}")
    values = configuration.values_of(name)
    return KnownSystem(values["parties"], values["objects"], values.get("day"))
