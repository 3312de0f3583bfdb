"""The system of the interrupted run and the waivers in `tests/reports/stored`. Never change it."""

import os


def receive(data):
    if b"CTA+" in data:
        raise RuntimeError(f"no contact in stage {os.environ.get('APP_STAGE')} on {os.environ.get('DB_HOST')}")
    return True
