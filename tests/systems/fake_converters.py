"""Converters with one known fault each, for `python:fake_converters:NAME`."""

import re
import sys

from ahbcert.edifact import Separators, read, write


def converter(function):
    function.capabilities = ("round-trips", "no-validation")
    return function


def with_components(change, data):
    interchange = read(data)
    for segment in interchange.segments:
        segment.elements[:] = [change(segment.tag, components) for components in segment.elements]
    return write(interchange.segments, interchange.separators)


@converter
def respells(data):
    """Other separators, line breaks, padded numbers and a new envelope change no content."""
    segments = read(data).segments
    for segment in segments:
        if segment.tag in ("MOA", "PRI", "QTY") and "." in segment.get(0, 1):
            segment.set(0, 1, segment.get(0, 1).replace(".", ",") + "0")
        elif segment.tag in ("UNB", "UNZ"):
            segment.set(4 if segment.tag == "UNB" else 1, 0, "NEW1")
    return write(segments, Separators("^", "*", ",", "#", " ", "~")).replace(b"~UNH", b"~\r\nUNH")


@converter
def drops_a_repeated_component(data):
    return with_components(lambda tag, parts: parts[:1] if tag == "FTX" else parts, data)


@converter
def trims_a_leading_zero(data):
    return with_components(lambda tag, parts: [p.lstrip("0") if tag == "RFF" else p for p in parts], data)


@converter
def rounds_a_decimal(data):
    def rounded(part):
        return f"{float(part):.1f}" if re.fullmatch(r"\d{1,9}\.\d+", part) else part

    return with_components(lambda tag, parts: list(map(rounded, parts)) if tag == "PRI" else parts, data)


@converter
def mishandles_a_doubled_release(data):
    return with_components(lambda _, parts: [part.replace("?", "") for part in parts], data)


@converter
def damages_umlauts(data):
    return data.decode("latin-1").encode("utf-8")


@converter
def loses_the_contact(data):
    interchange = read(data)
    segments = [segment for segment in interchange.segments if segment.tag not in ("CTA", "COM")]
    for at, segment in enumerate(segments):
        if segment.tag == "UNH":
            start = at
        elif segment.tag == "UNT":
            segment.set(0, 0, str(at - start + 1))
    return write(segments, interchange.separators)


@converter
def writes_nothing(data):
    return True


if __name__ == "__main__":
    sys.stdout.buffer.write(damages_umlauts(sys.stdin.buffer.read()))
