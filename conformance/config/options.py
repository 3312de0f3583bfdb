"""Builds `Settings` from the options of a command, or of pytest, and from the configuration.

In this module, `values` is a dict from the name of a field of `Settings` to the value of its option. The key
`configuration` holds the `Configuration`. An option that was not given is missing, None or empty.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any

from msgspec import structs

from ahbcert.adapters.loading import ENTRY_POINTS
from ahbcert.conformance.config.file import FIELD_NAMES, SETTING_KEYS, Configuration, can_name_a_system
from ahbcert.conformance.config.finding_the_file import CONFIG, load_configuration
from ahbcert.conformance.config.settings import Settings
from ahbcert.reports.views.translation import Wording
from ahbcert.rulebook.errors import UsageError, suggestion
from ahbcert.rulebook.selection import names_a_process, roles_among, select, tidied, without_roles
from ahbcert.rulebook.selection.roles import role_from
from ahbcert.rulebook.text import converted, split_at_commas

Values = dict[str, Any]


def parse_shard(text: str) -> tuple[int, int]:
    number, _, count = text.partition("/")
    if not (number.isdecimal() and count.isdecimal() and 1 <= int(number) <= int(count)):
        raise ValueError("write it as 2/3, and count from 1.")
    return int(number), int(count)


_PYTEST_TYPES = SETTING_KEYS | {
    "adapter": str,
    "select": tidied,
    "unsupported": split_at_commas,
    "shard": parse_shard,
    "max_time": SETTING_KEYS["wait"],
    "baseline": Path,
    "out": Path,
}


def values_from_pytest(given: dict[str, Any]) -> Values:
    """Converts the texts of the `--ahbcert-*` options by the same rules as the keys of the configuration."""
    values: Values = {"configuration": load_configuration(given.get("config"))}
    for option, text in given.items():
        key = option.replace("-", "_")
        kind = _PYTEST_TYPES.get(key, Any)
        values[FIELD_NAMES.get(key, key)] = converted(text, kind, f"--ahbcert-{option}", strict=False)
    return values


def settings_from(values: Values) -> Settings:
    """Merges the options with the configured system that `adapter` names, if it names one. The options win."""
    given = {name: values[name] for name in Settings.__struct_fields__ if values.get(name) not in (None, ())}
    configuration: Configuration | None = values.get("configuration")
    if configuration is not None:
        _refuse_mistaken_names(given, configuration)
        if given.get("adapter") in configuration.systems:
            configured = _values_of(given.pop("adapter"), configuration, given.get("language"))
            if "timeout" in given:
                configured.pop("wait", None)  # an agreed wait would override the time-out that was asked for
            selections = laid_over(asked_of(values), configured.get("selections", ()))
            return with_selections(Settings(**configured | given), selections)
    return with_selections(Settings(**given), asked_of(values))


def _values_of(name: str, configuration: Configuration, language: str | None) -> Values:
    """Reads a configured system. An error in one of its sheets is worded in the system's language."""
    try:
        return configuration.values_of(name)
    except UsageError as error:
        raise UsageError(Wording(language or configuration.language_of(name)).say(error.args[0])) from None


def asked_of(values: Values) -> tuple[str, ...]:
    """Returns what the command line selects: its SELECT arguments, followed by the role of `--role`."""
    role = [role_from(values["role"], "--role")] if values.get("role") is not None else []
    return tidied([*(values.get("selections") or ()), *role])


def laid_over(asked: Sequence[str], standing: Sequence[str]) -> tuple[str, ...]:
    """Combines two lists of selections. `asked` wins over `standing`, separately for the use cases and for the role.

    For example, `["55001"]` over `["GPKE", "NB"]` gives `("55001", "NB")`.
    """
    return *(without_roles(asked) or without_roles(standing)), *(roles_among(asked) or roles_among(standing))


def with_selections(settings: Settings, selections: Sequence[str]) -> Settings:
    """Returns the settings with these selections. If they name a role, all cases are addressed to that role.

    A process has messages for several roles, so the configured role narrows a selection of processes as `--role` does.
    """
    roles = tuple(dict.fromkeys(filter(None, (settings.parties.role, *roles_among(selections)))))
    if roles[1:]:
        raise UsageError(f"a run tests a system in one role, but {' and '.join(roles)} are named or configured")
    parties = replace(settings.parties, role=roles[0]) if roles else settings.parties
    narrowing = roles if any(map(names_a_process, tidied(selections))) else ()
    return structs.replace(settings, selections=laid_over(selections, narrowing), parties=parties)


def _refuse_mistaken_names(given: Values, configuration: Configuration) -> None:
    """Raises `UsageError` if a system's name is given as a selection, or is misspelt."""
    for name in (name for name in given.get("selections", ()) if name in configuration.systems):
        try:
            select([name], given.get("day"))
        except UsageError:
            raise UsageError(f"{name!r} is a system, not a use case; write --system {name}") from None
    name = given.get("adapter", "")
    if can_name_a_system(name) and name not in configuration.systems:
        hint = suggestion(name, configuration.systems)
        if hint.startswith("Did") and name not in metadata.entry_points(group=ENTRY_POINTS).names:
            raise UsageError(f"{configuration.path} has no system {name!r}. {hint}")


def _system_names(values: Values) -> list[str]:
    return list(values["configuration"].systems) if values.get("configuration") else []


def settings_of_a_new_run(values: Values, option: str = "--system") -> Settings:
    """Builds the settings of a run. Raises `UsageError` if systems are configured and the user has named none.

    The run would otherwise be a self-test, and a CI job would test nothing.
    """
    settings, names = settings_from(values), _system_names(values)
    if names and not values.get("adapter"):
        raise UsageError(f"name the system with {option} {' or '.join(names)}; for a self-test, {option} reference")
    return settings


def settings_of_the_only_system(values: Values) -> Settings:
    """Builds the settings. If the user has named no system, it takes the only one that is configured."""
    names = [values["adapter"]] if values.get("adapter") else _system_names(values)
    if len(names) > 1:
        raise UsageError(f"name the system with --system: one of {', '.join(names)}")
    return settings_from(values | {"adapter": names[0] if names else None})


def settings_without_connection(values: Values) -> Settings:
    """Builds the settings of a command that sends nothing, and so takes a system's name but no adapter."""
    settings = settings_of_the_only_system(values)
    if values.get("adapter") and not settings.name:
        raise UsageError(f"--system takes the name of a system in {CONFIG}; `ahbcert init` writes one")
    return settings
