"""Tiny systems with known faults, for `python:fake_systems:NAME`."""

import os
import time

from ahbcert.adapters.reference.adapter import react


def accepts_all(data):
    return True


def rejects_all(data):
    return False


def crashes(data):
    raise KeyError("NAD")


def hangs(data):
    time.sleep(600)


def answers_nonsense(data):
    return "maybe"


def sound(data, date):
    return react(data, date).status == "accepted"


def crashes_in_place_of_rejecting(data, date):
    return sound(data, date) or os._exit(1)


def hangs_without_a_location(data, date):
    return sound(data, date) if b"LOC+" in data else time.sleep(600)


def needs_a_una(data, date):
    return data.startswith(b"UNA") and sound(data, date)


def refuses_status_z08(data, date):
    return b"STS+Z01+Z08" not in data and sound(data, date)


def refuses_two_vorgaenge_with_a_gln(data, date):
    """Only a random message has both."""
    return not (b":14+" in data and data.count(b"EQD+") > 1) and sound(data, date)


def is_slow_on_long_files(data):
    return b"+LONG" not in data or time.sleep(600)
