"""Hides personal data in an interchange, character for character, so that lengths and places stay.

A faulty file has names where none belong, so this keeps what is known to be harmless and hides the rest.
"""

from __future__ import annotations

import ast
import re
import unicodedata
from collections.abc import Iterator, Sequence

from ahbcert.edifact.message_types import MESSAGE_TYPES
from ahbcert.edifact.phrase import changed_values
from ahbcert.edifact.syntax import DEFAULT_SEPARATORS, Separators

_PERSONAL = ("NAD", "CTA", "COM", "FII", "FTX")
_SERVICE = ("UNB", "UNG", "UNH", "UNS", "UNT", "UNE", "UNZ", "UCI", "UCM", "UCS", "UCD")
_OTHERS = (
    *("AGR", "AJT", "ALC", "BGM", "CAV", "CCI", "CNI", "CUX", "DLI", "DOC", "DTM", "EFI", "EQD", "ERC", "GEI", "GID"),
    *("GIN", "IDE", "IMD", "LIN", "LOC", "MOA", "PCD", "PGI", "PIA", "PRI", "PYT", "QTY", "RFF", "RNG", "SEQ", "STS"),
    "TAX",
)
_HARMLESS_QUALIFIERS = {
    # Under any other qualifier, or none, the value may be a customer's number, a tax number or a date of birth.
    "RFF": re.compile(r"AAG|AAV|ACE|ACW|ADY|AFL|AGI|AGK|AGO|APF|AUU|AVE|MG|OI|ON|TN|Z(?!01)\d\d"),
    "DTM": re.compile(
        r"[379]|60|76|9[234]|137|15[4-9]|16[34]|171|20[36]|265|27[39]|29[234]|306|334|469|47[12]|492|672|752|Z\d\d"
    ),
}
_QUALIFIER = re.compile(r"[A-Z]{2}|Z[0-9A-Z]{2}|[A-Z]{2}[A-Z0-9]|\d{1,3}")
_HARMLESS = {
    # The key is the tag, the element and the component, counted from 1 after the tag.
    ("NAD", 2, 1): re.compile(r"\d{13}"),  # an MP-ID
    ("NAD", 2, 3): re.compile(r"9|293|305|321|332"),
    ("NAD", 4, 6): re.compile(r"Z0\d"),
    ("NAD", 9, 1): re.compile(r"[A-Z]{2}"),
    ("COM", 1, 2): re.compile(r"EM|TE|FX|AJ|AL"),
    ("FTX", 3, 1): re.compile(r"Z\d\d"),
}
_RUNS_ON = re.compile(f"(?:{'|'.join([*_PERSONAL, *_HARMLESS_QUALIFIERS])})$")
"""Matches a value that ends in a tag. A terminator is then missing, and the next segment has run into this one."""
_NO_IDENTIFIER = re.compile(r"@|\S\s+\S|[A-Z]{2}\d{2}[A-Z0-9]{11,30}")
_ZAEHLPUNKT = re.compile(r"[A-Z]{2}\d{11}[A-Z0-9]{20}")
_LETTERS = re.compile(r"[^\W\d_]{2,}")
_QUOTED = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\"""")
_SUFFIX = re.compile(r"((?:\.(?:edi|txt|gz))*)$", re.IGNORECASE)
_TRADE_WORDS = (
    "Anmeldung|Abmeldung|K(?:ü|ue)ndigung|Liefer|Rechnung|Lastgang|Z(?:ä|ae)hler|Stammdaten|Best(?:ä|ae)tigung"
    r"|Ablehnung|Anfrage|Antwort|Storno|Export|Ausgang|Test|Strom|Gas\b"
)
_MARKET_NAME = re.compile(rf"(?:{'|'.join(MESSAGE_TYPES)})_[A-Z]{{0,2}}_\d{{13}}_\d{{13}}_\d{{8}}_[A-Z0-9-]{{0,14}}")
_ANY_WORD = re.compile(r"[^\W\d_]{2,}|(?<!\d)(?!\d{13}(?!\d))\d[\d.-]{2,}\d")
_CAPITALISED_WORD = re.compile(r"(?<![A-ZÀ-Þ])(?!(?i:" + _TRADE_WORDS + r"))[A-ZÀ-Þ][^\W\d_]{2,}")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ß": "ss"})


class Mask:
    """Masks one interchange, which is given as one line for each segment."""

    def __init__(self, lines: Sequence[str]) -> None:
        self._lines = lines
        has_una = bool(lines) and lines[0].startswith("UNA") and len(lines[0]) == 9
        self._separators = marks = Separators(*lines[0][3:]) if has_una else DEFAULT_SEPARATORS
        if marks.defect():
            self._separators = marks = DEFAULT_SEPARATORS
        self._has_una = has_una
        self._star = "x" if "*" in marks else "*"
        ends = re.escape(marks.element + marks.component + marks.terminator)
        released = f"{re.escape(marks.release)}.|" if marks.releases else ""
        self._value = re.compile(f"((?:{released}[^{ends}])*)([{ends}]?)", re.DOTALL)

    def line(self, at: int) -> str:
        return "".join(shown + end for _, shown, end in self._values(at))

    def hidden_words(self, at: int) -> set[str]:
        """Gives the words and long numbers that are hidden in a line."""
        return {word for value, shown, _ in self._values(at) if value != shown for word in words_of(value)}

    def _values(self, at: int) -> Iterator[tuple[str, str, str]]:
        """Yields each value of a segment, the same value as it is after masking, and the separator that follows it."""
        if at == 0 and self._has_una:
            yield self._lines[0], self._lines[0], ""
            return
        (first, end), *values = self._value.findall(self._lines[at])
        tag = first.strip()
        is_ordinary = tag in _OTHERS or tag in _SERVICE
        # An apostrophe in a name that is not released starts what looks like a segment.
        may_be_a_name = not re.fullmatch("[A-Z]{3}", tag) or self._lines[at - 1].lstrip().startswith(_PERSONAL)
        yield first, first if is_ordinary or tag in _PERSONAL or not may_be_a_name else self._hidden(first), end
        element, component = 0, 1
        is_ordinary &= end != self._separators.component or tag not in _HARMLESS_QUALIFIERS
        for value, next_end in values:
            element, component = (element + 1, 1) if end == self._separators.element else (element, component + 1)
            is_qualifier, end = (element, component) == (1, 1), next_end
            if is_qualifier and _is_personal(tag, value):
                yield value, value if _QUALIFIER.fullmatch(value) else self._hidden(value), end
                is_ordinary = False
            elif is_ordinary:
                yield value, self._without_words(value, is_service=tag in _SERVICE), end
                is_ordinary = not _RUNS_ON.search(value)
            else:
                has_qualifier = is_qualifier and tag in _PERSONAL and tag != "COM"
                harmless = _QUALIFIER if has_qualifier else _HARMLESS.get((tag, element, component))
                yield value, value if harmless and harmless.fullmatch(value) else self._hidden(value), end

    def _without_words(self, value: str, *, is_service: bool) -> str:
        """Masks what looks like a name in an element that should hold a code or a number."""
        if _ZAEHLPUNKT.fullmatch(value) or (is_service and re.fullmatch(r"[A-Z]{4,6}", value)):
            return value
        if _NO_IDENTIFIER.search(value):
            return self._hidden(value)
        return _LETTERS.sub(
            lambda run: run[0] if run[0].isupper() and len(run[0]) <= 3 else self._hidden(run[0]), value
        )

    def _hidden(self, value: str) -> str:
        """Masks a value. Padding, control characters and release characters stay, since a fault may lie in them."""
        core, release = value.strip(), self._separators.release
        inner, is_released = [], False
        for character in core:
            is_mark = character == release != " " or (is_released and character in self._separators)
            inner.append(character if is_mark or character < " " else self._star)
            is_released = character == release != " " and not is_released
        return value.replace(core, "".join(inner), 1)

    def quotes(self, sentence: str, shown: str) -> str:
        """Masks the quoted values in a sentence of the checker, except those that the masked text `shown` has."""
        plain = re.sub(f"{re.escape(self._separators.release)}(.)", r"\1", shown)

        def masked(quote: re.Match[str]) -> str:
            try:
                value = str(ast.literal_eval(quote[0]))
            except (SyntaxError, ValueError):
                value = quote[0][1:-1]
            return quote[0] if value in shown or value in plain else repr(self._hidden(value))

        # A phrase can be translated. It is kept only if that hides just as much as masking the whole sentence.
        hidden, phrase = _QUOTED.sub(masked, sentence), changed_values(sentence, lambda text: _QUOTED.sub(masked, text))
        return phrase if phrase == hidden else hidden


def may_name_a_person(line: str) -> bool:
    return not line.lstrip().startswith((*_OTHERS, *_SERVICE))


def words_of(text: str) -> set[str]:
    """Returns the words and long numbers of a text, in lower case."""
    return set(re.findall(r"[^\W\d_]{3,}|\d{5,}", text.casefold()))


def _spellings(word: str) -> set[str]:
    unaccented = unicodedata.normalize("NFKD", word).encode("ascii", "ignore").decode()
    return {one for one in (word, word.translate(_UMLAUTS), unaccented, word.replace("ss", "ß")) if len(one) > 2}


def is_in_name(word: str, name: str) -> bool:
    name = unicodedata.normalize("NFC", name).lower()
    return word in name if word.isdigit() else any(one in name for one in _spellings(word))


def _unless_a_type(word: re.Match[str]) -> str:
    return word[0] if word[0].upper() in MESSAGE_TYPES else "*" * len(word[0])


def _is_personal(tag: str, qualifier: str) -> bool:
    return tag in _HARMLESS_QUALIFIERS and not _HARMLESS_QUALIFIERS[tag].fullmatch(qualifier)


def masked_name(name: str, words: set[str] | None) -> str:
    """Hides the customer after whom a file or its folder may be named. The market's own file names stay.

    `words` are those that were masked in the file. They are hidden in any spelling, and so is each capitalised word
    that is not a word of the trade. `words` is None for a file that cannot be read. Then all words and long numbers are
    hidden.
    """
    name, suffix = _SUFFIX.split(unicodedata.normalize("NFC", name))[:2]
    unknown = _ANY_WORD if words is None else _CAPITALISED_WORD
    parts = [part if _MARKET_NAME.fullmatch(part) else unknown.sub(_unless_a_type, part) for part in name.split("/")]
    name = "/".join(parts)
    spellings = {one for word in words or () for one in _spellings(word) if one in name.lower()}
    for word in sorted(spellings, key=len, reverse=True):
        # A short word or a number hides only where it stands alone: an MP-ID may hold a postcode by chance.
        edge = r"\d" if word.isdigit() else r"[^\W\d_]" if len(word) < 5 else ""
        pattern = f"(?<!{edge}){re.escape(word)}(?!{edge})" if edge else re.escape(word)
        name = re.sub(pattern, "*" * len(word), name, flags=re.IGNORECASE)
    return name + suffix
