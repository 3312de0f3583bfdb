"""Checks the market's identifiers by their shape and check character, and makes fictitious ones."""

from __future__ import annotations

import re
import string
from collections.abc import Callable
from dataclasses import dataclass

_BASE36 = string.digits + string.ascii_uppercase


def _weighted_digit(body: str, even_weight: int) -> str:
    values = [int(character) if character.isdigit() else ord(character) for character in body]
    return str(-(sum(values[::2]) + even_weight * sum(values[1::2])) % 10)


def bdew_digit(body: str) -> str:
    """Returns BDEW's check digit. Unlike Luhn's, it adds doubled values whole. A letter counts as its ASCII code."""
    return _weighted_digit(body, 2)


def gs1_digit(body: str) -> str:
    return _weighted_digit(body, 3)


def eic_character(body: str) -> str:
    from stdnum.eu import eic

    return str(eic.calc_check_digit(body))


def _partner_digit(body: str) -> str:
    return bdew_digit(body) if body.startswith(("98", "99")) else gs1_digit(body)


def _base36(number: int, width: int) -> str:
    return "".join(_BASE36[number // 36**place % 36] for place in reversed(range(width)))


@dataclass(frozen=True)
class Kind:
    shape: re.Pattern[str]
    check: Callable[[str], str] | None
    body: Callable[[int], str]
    """Makes a fictitious identifier from a number, without its check character."""

    def has_shape(self, value: str) -> bool:
        return self.shape.fullmatch(value) is not None

    def is_valid(self, value: str) -> bool:
        return self.has_shape(value) and (self.check is None or self.check(value[:-1]) == value[-1])

    def make(self, number: int) -> str:
        body = self.body(number)
        value = body + (self.check(body) if self.check else "")
        # An EIC whose check character would be a hyphen is not issued.
        return value if self.has_shape(value) else self.make(number + 36**4)


def _kind(shape: str, check: Callable[[str], str] | None, body: Callable[[int], str]) -> Kind:
    return Kind(re.compile(shape, re.ASCII), check, body)


KINDS = {
    "malo": _kind(r"[1-9]\d{10}", bdew_digit, lambda n: f"5047{110001 + n % 880000}"),
    "melo": _kind(r"[A-Z]{2}[0-9A-Z]{31}", None, lambda n: f"DE00471112345TEST{_base36(n + 1, 16)}"),
    "nelo": _kind(r"E[0-9A-Z]{9}\d", bdew_digit, lambda n: f"ETEST{_base36(n + 1, 5)}"),
    "sr": _kind(r"C[0-9A-Z]{9}\d", bdew_digit, lambda n: f"CTEST{_base36(n + 1, 5)}"),
    "tr": _kind(r"D[0-9A-Z]{9}\d", bdew_digit, lambda n: f"DTEST{_base36(n + 1, 5)}"),
    "mp": _kind(r"\d{13}", _partner_digit, lambda n: f"9904711{90 + n % 99000:05}"),
    "eic": _kind(r"\d\d[A-Z][0-9A-Z-]{12}[0-9A-Z]", eic_character, lambda n: f"11XTEST-{_base36(n + 1, 7)}"),
    "area": _kind(r"\d\dY[0-9A-Z-]{12}[0-9A-Z]", eic_character, lambda n: f"11YTEST-{_base36(n + 1, 7)}"),
    "device": _kind(r"[0-9A-F][A-Z]{3}[0-9A-F]{2}\d{8}", None, lambda n: f"1TST00{n % 10**8 + 1:08}"),
    "article": _kind(r"\d{13}", bdew_digit, lambda _: "999000100005"),
}

# For each issuer of MP-IDs: the prefix of its numbers, its code in NAD 3055, and its code in UNB 0007.
ISSUERS = {"BDEW": ("99", "293", "500"), "DVGW": ("98", "332", "502"), "GS1": ("40", "9", "14")}


def partner_id(issuer: str, number: int) -> str:
    body = f"{ISSUERS[issuer][0]}04711{number:05}"
    return body + _partner_digit(body)


def issuer_of(partner: str) -> str:
    return {"99": "BDEW", "98": "DVGW"}.get(partner[:2], "GS1")


def sparte_of(partner: str) -> str | None:
    """Returns the Sparte that an MP-ID shows, or None for a GLN, which shows none."""
    return {"99": "Strom", "98": "Gas"}.get(partner[:2]) if len(partner) == 13 else None


STRANGER = partner_id("BDEW", 90_010)
"""The MP-ID of a fictitious party that no system knows. Scenarios send files from it and to it."""
