"""Wraps pydifact as a converter, which parses an interchange and writes it again. Only the child process imports it."""

from __future__ import annotations

import warnings
from importlib import metadata

from pydifact.exceptions import EDISyntaxError
from pydifact.segmentcollection import Interchange

from ahbcert.adapters.interface import Reaction
from ahbcert.edifact.syntax import ENCODING


def rewrite(data: bytes) -> bytes | Reaction:
    with warnings.catch_warnings(action="ignore"):  # it warns at each parse that it has no tables to validate by
        try:
            text: str = Interchange.from_str(data.decode(ENCODING)).serialize()
        except EDISyntaxError as error:
            return Reaction("rejected", detail=str(error))
    return text.encode(ENCODING)


vars(rewrite).update(
    product="pydifact", version=metadata.version("pydifact"), capabilities=("round-trips", "no-validation")
)
