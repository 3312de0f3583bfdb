"""A whole run in this process."""

from datetime import date

from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.run.controller import Controller

DAY = date(2026, 11, 16)
STATUS = "FV2610/IFTSTA/21000"


def certified(out, *selections, **settings):
    controller = Controller(Settings(selections=selections or (STATUS,), **{"day": DAY, **settings}), out)
    try:
        for name in controller.scope.use_cases:
            controller.result_of(name)
        return controller.finish().certificate
    finally:
        controller.close()
