"""Words the facts of a location in German, with the headings and values that a user's sheet may have."""

from __future__ import annotations

import gettext

from ahbcert.rulebook.processes.facts import FACTS, NONE, day_from

_CHOICES = {name: {value: names[0] for value, names in fact.choices.items()} for name, fact in FACTS.items()}
_GERMAN = {name: fact.other_names[0] for name, fact in FACTS.items()}
_GERMAN |= {", ".join(values): ", ".join(values.values()) for values in _CHOICES.values() if values}


class FactNames(gettext.NullTranslations):
    """Translates the name of a fact, and the list of its possible values."""

    def gettext(self, message: str) -> str:
        return _GERMAN.get(message) or super().gettext(message)


def german_value(name: str, text: str) -> str:
    """Translates the value of the fact `name`. An id and a customer's name stay as they are."""
    fact = FACTS.get(name)
    if fact and fact.kind == "flag":
        return {"yes": "ja", "no": "nein"}.get(text, text)
    if fact and fact.may_be_none and text == NONE:
        return "keiner" if fact.kind == "party" else "keines"
    if (fact is None or fact.kind == "day") and (day := day_from(text)):
        return f"{day:%d.%m.%Y}"
    return _CHOICES.get(name, {}).get(text, text)
