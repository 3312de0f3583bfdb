"""Turns records into JSON and back, without losing the id and the arguments of their phrases.

Every key holds English text, for the programs that read it. The further key `phrases` lists each phrase as
`[id, argument, ...]`, and decoding puts it back wherever its English text stands.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any, TypeVar, cast

import msgspec
from msgspec import Struct, structs

from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.journal import Exchange
from ahbcert.reports.record.migration import migrated, with_obstacle

_Record = TypeVar("_Record")


class _Phrases(Struct):
    phrases: list[list[Any]] | None = None
    """None in a record of version 0.1.0."""


def encode(record: Struct) -> bytes:
    phrases: dict[str, object] = {}
    _collect([record], phrases)
    content = msgspec.json.encode(record, enc_hook=str.__str__)
    return b'%b,"phrases":%b}' % (content[:-1], msgspec.json.encode(list(phrases.values())))


def decode(content: bytes, kind: type[_Record]) -> _Record:
    """Decodes a record with its phrases. Raises `msgspec.DecodeError` if the content is damaged."""
    record = msgspec.json.decode(content, type=kind)
    packed = msgspec.json.decode(content, type=_Phrases).phrases
    phrases: dict[str, Phrase] = {phrase: phrase for phrase in map(_unpacked, packed or ())}
    if packed != []:
        record = _mapped(record, migrated if packed is None else lambda text, _field: phrases.get(text, text))
    return cast(_Record, with_obstacle(record)) if packed is None and isinstance(record, Exchange) else record


def _collect(values: Iterable[object], phrases: dict[str, object]) -> None:
    """Notes each phrase in the values, in the order in which they stand."""
    for value in values:
        if type(value) is str or not value:  # an empty phrase would take the place of every empty text
            continue
        if isinstance(value, Phrase):
            if value not in phrases:
                phrases[value] = _packed(value)
        elif isinstance(value, Struct):
            _collect(structs.astuple(value), phrases)
        elif type(value) is dict:
            _collect(chain.from_iterable(value.items()), phrases)
        elif type(value) is list or type(value) is tuple:
            _collect(value, phrases)


def _packed(value: object) -> object:
    if isinstance(value, Phrase):
        return [value.id, *map(_packed, value.args)]
    return value if type(value) is int else str.__str__(format(value))


def _unpacked(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    # A record may come from anyone, and the id goes to `str.format`. So it may have only one plain `{}` for each
    # argument.
    name, *args = value or [None]
    if not isinstance(name, str) or (args and not name.count("{") == name.count("}") == name.count("{}") == len(args)):
        raise msgspec.DecodeError("a phrase does not fit its arguments")
    return Phrase(name, *map(_unpacked, args))


def _mapped(value: Any, change: Callable[[str, str], str], field: str = "") -> Any:
    """Copies a record, and passes each text in it through `change`, with the name of its field."""
    if isinstance(value, str):
        return change(value, field)
    if isinstance(value, Struct):
        named = zip(value.__struct_fields__, structs.astuple(value), strict=True)
        fields = {name: _mapped(one, change, name) for name, one in named if one or one == ""}
        return structs.replace(value, **fields)
    if type(value) is dict:
        return {_mapped(key, change, field): _mapped(one, change, field) for key, one in value.items()}
    if type(value) in (list, tuple):
        return type(value)(_mapped(one, change, field) for one in value)
    return value
