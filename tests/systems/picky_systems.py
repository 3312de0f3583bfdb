"""Sound systems that each stumble over one form of real traffic, for `python:picky_systems:NAME`."""

import re

from fake_systems import sound
from importer_bugs import names, segments_of


def refuses_the_comma(data, date):
    return not data.startswith(b"UNA:+,") and sound(data, date)


def crashes_on_the_comma(data, date):
    return float("1,5") if data.startswith(b"UNA:+,") else sound(data, date)


def refuses_two_pruefidentifikatoren(data, date):
    return len(set(re.findall(rb"'RFF\+Z13:(55\d+)", data))) < 2 and sound(data, date)


def crashes_on_a_symbol_before_a_name(data, date):
    """No systematic case has one of these characters at the start of a name."""
    if (is_sound := sound(data, date)) and any(name[0] in "¢£¤¥¦§¨©ª«¬®¯°±²³µ¶·" for name in names(segments_of(data))):
        raise ValueError("no such letter")
    return is_sound
