"""Translates phrases, and formats numbers and dates, in the language of a report.

To add a text, write `Phrase("...")` where a fact is found, or `_("...")` in a view or a template. Then add its German
to `templates/de.po`. `tests/reports/views/test_translation.py` names each id that has no German yet.
The glosses of conditions have a catalogue of their own, which `glosses.py` describes, and so have the
sentences of the adapters (`adapter_words.py`).
"""

from __future__ import annotations

import gettext
from datetime import date, datetime
from functools import cache, lru_cache

from ahbcert.edifact.dates import GERMANY
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.views.adapter_words import as_phrase
from ahbcert.reports.views.fact_names import FactNames, german_value
from ahbcert.reports.views.glosses import TEMPLATES, Glosses, entries_in


class _Catalogue(gettext.NullTranslations):
    def __init__(self, entries: dict[str, str]) -> None:
        super().__init__()
        self._entries = entries

    def gettext(self, message: str) -> str:
        return self._entries.get(message) or super().gettext(message)


@cache
def catalogue(language: str) -> gettext.NullTranslations:
    """Reads the `.po` files themselves, so that there is no build step and no compiled file that can go stale."""
    if language == "en":
        return gettext.NullTranslations()
    of_adapters, main = (entries_in(TEMPLATES / name) for name in (f"adapters.{language}.po", f"{language}.po"))
    translations = _Catalogue(of_adapters | main)
    translations.add_fallback(FactNames())
    translations.add_fallback(Glosses(TEMPLATES / f"glosses.{language}.po"))
    return translations


@lru_cache(maxsize=1024)
def _number(value: float, pattern: str, language: str) -> str:
    from babel.numbers import format_decimal  # most commands never get here, and start faster without it

    return format_decimal(value, pattern, language)


class Wording:
    def __init__(self, language: str) -> None:
        self.language = language

    def say(self, text: str, *args: object) -> str:
        """Translates a phrase, or an id with its arguments. An id that the catalogue lacks stays English."""
        phrase = Phrase(text, *args)
        pattern = phrase.id and catalogue(self.language).gettext(phrase.id)
        return pattern.format(*map(self._argument, phrase.args)) if phrase.args else pattern

    def _argument(self, value: object) -> object:
        if isinstance(value, Phrase):
            return self.say(value)
        if type(value) is float:
            return self.number(value, "#,##0.###")
        return self.number(value) if type(value) is int else value

    def product(self, name: str) -> str:
        """Translates the name that an adapter gives a system which the user has not named."""
        return self.detail(name)

    def detail(self, text: str) -> str:
        """Translates the adapter's own sentence in a reaction's detail, and keeps what the system printed."""
        return self.say(as_phrase(text))

    def fact(self, name: str, text: str) -> str:
        """Words the value that a location has for the fact `name`."""
        return german_value(name, text) if self.language == "de" else text

    def counted(self, number: int, noun: str) -> str:
        return self.say(Phrase.counted(number, noun))

    def number(self, value: float, pattern: str = "#,##0") -> str:
        return _number(value, pattern, self.language)

    def share(self, part: int, whole: int) -> str:
        """Gives a percentage. It is rounded down, so that 100% always means all."""
        return self.say("{}%", self.number(1000 * part // whole / 10 if whole else 0, "0.0"))

    def seconds(self, value: float) -> str:
        return self.number(value, "#,##0.0\N{NO-BREAK SPACE}s")

    def day(self, value: date) -> str:
        """Words a day. Of a moment it takes the day in Germany."""
        return (value.astimezone(GERMANY) if isinstance(value, datetime) else value).strftime(self.say("%Y-%m-%d"))

    def moment(self, value: datetime) -> str:
        """Words a moment in German time, which the market's deadlines use too."""
        value = value.astimezone(GERMANY)
        return f"{self.day(value)}, {value:%H:%M} {self.say('CEST' if value.dst() else 'CET')}"

    def period(self, start: datetime, end: datetime) -> str:
        """Words the time between two moments, and names a day that they share only once."""
        first, last, day = self.moment(start), self.moment(end), f"{self.day(start)}, "
        return first if first == last else self.say("{} to {}", first, last.removeprefix(day))


ENGLISH = Wording("en")
