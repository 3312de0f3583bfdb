"""Gives Hypothesis settings that depend neither on the user's Hypothesis profile nor on the machine's speed."""

from __future__ import annotations

from hypothesis import HealthCheck, Phase, Verbosity, settings


def pinned_settings(max_examples: int, stateful_step_count: int = 1) -> settings:
    return settings(
        settings.get_profile("default"),
        max_examples=max_examples,
        stateful_step_count=stateful_step_count,
        phases=[Phase.generate],
        database=None,
        deadline=None,
        derandomize=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
        backend="hypothesis",
    )
