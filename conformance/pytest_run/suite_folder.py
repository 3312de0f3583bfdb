"""Recognises the suite among the paths that pytest collects."""

from pathlib import Path

SUITE = "ahbcert.conformance"


def is_suite(path: Path) -> bool:
    """Returns whether the path is the package `conformance`, installed or in a clone."""
    return path.name == "conformance" and (path / "suite.py").is_file() and (path.parent / "rulebook").is_dir()
