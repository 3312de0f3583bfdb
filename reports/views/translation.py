"""The language of a view.

A certificate is in English, whatever its views are. So there are two ways into German: `label` for the
views' own words, and `said` for sentences of the certificate, which it knows by their pattern.
"""

from __future__ import annotations

import re
import tomllib
from datetime import UTC, date, datetime
from functools import cache
from pathlib import Path

TEMPLATES = Path(__file__).parents[1] / "templates"
_GAP = re.compile(r"(\{\*?\})")
_QUOTED = re.compile(r"""'(?:[^'\\]|\\.)*'|"[^"]*\"""")
_LONGEST_SENTENCE = 1000


@cache
def catalogue(language: str) -> dict[str, dict[str, str]]:
    if language == "en":
        return {"labels": {}, "sentences": {}}
    return tomllib.loads((TEMPLATES / f"{language}.toml").read_text("utf-8"))


@cache
def _patterns(language: str) -> list[tuple[re.Pattern[str], list[bool], str]]:
    """In the catalogue's order. `{}` is kept as it is, and `{*}` is a sentence itself."""
    patterns = []
    for english, translated in catalogue(language)["sentences"].items():
        if len(parts := _GAP.split(english)) > 1:
            pattern = re.compile("(.+?)".join(map(re.escape, parts[::2])), re.DOTALL)
            patterns.append((pattern, [gap == "{*}" for gap in parts[1::2]], translated))
    return patterns


class Wording:
    def __init__(self, language: str) -> None:
        self.language = language
        self.untranslated: set[str] = set()
        """What stayed English for want of an entry in the catalogue."""

    def label(self, english: str, *values: object) -> str:
        labels = catalogue(self.language)["labels"]
        if english not in labels and self.language != "en":
            self.untranslated.add(english)
        shown = (self.number(value) if isinstance(value, int) else value for value in values)
        return labels.get(english, english).format(*shown)

    def counted(self, number: int, noun: str) -> str:
        return self.label(f"{{}} {noun}{'' if number == 1 else 's'}", number)

    def said(self, english: str) -> str:
        if self.language == "en" or not english or len(english) > _LONGEST_SENTENCE:
            return english
        if _QUOTED.fullmatch(english):
            return english
        if whole := catalogue(self.language)["sentences"].get(english):
            return whole
        for pattern, nested, translated in _patterns(self.language):
            if match := pattern.fullmatch(english):
                parts = zip(match.groups(), nested, strict=True)
                return translated.format(*(self.said(part) if is_nested else part for part, is_nested in parts))
        if re.search(r"(?<![\w'])[a-z]{2,} [a-z]", english):
            self.untranslated.add(english)
        return english

    def number(self, value: int) -> str:
        return f"{value:,}".replace(",", "," if self.language == "en" else ".")

    def share(self, part: int, whole: int) -> str:
        """Rounded down, so that 100% means all."""
        tenths = 1000 * part // whole if whole else 0
        text = f"{tenths / 10:.1f}"
        return f"{text}%" if self.language == "en" else f"{text.replace('.', ',')}\N{NO-BREAK SPACE}%"

    def seconds(self, value: float) -> str:
        whole, tenths = divmod(round(value * 10), 10)
        return f"{self.number(whole)}{'.' if self.language == 'en' else ','}{tenths}\N{NO-BREAK SPACE}s"

    def day(self, value: date) -> str:
        return value.isoformat() if self.language == "en" else f"{value:%d.%m.%Y}"

    def moment(self, value: datetime) -> str:
        value = value.astimezone(UTC)
        return f"{self.day(value.date())} {value:%H:%M} UTC"
