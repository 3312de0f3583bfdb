"""Certifies a system of the zoo as a user would: by the command line, with the baseline of the sound system."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from itertools import count

from habits.habit import DAY
from habits.ways import BROKEN, SHOWN, running


@dataclass(frozen=True)
class Trial:
    verdict: str
    gate: int
    """The exit status."""
    output: str
    habit_shown: bool


class Trials:
    def __init__(self, folder, python=sys.executable):
        self._folder, self._python, self._numbers, self._baselines = folder, python, count(), {}

    def of(self, habit, way):
        baseline = self._baseline(habit if habit.own_baseline else None, habit.scope, way)
        return self._certify(habit, habit.scope, way, "--baseline", baseline)

    def _baseline(self, habit, scope, way):
        if (habit, scope, way) not in self._baselines:
            path = self._folder / f"baseline-{next(self._numbers)}.txt"
            first = self._certify(habit, scope, way, "--baseline", path, "--update-baseline")
            assert (first.verdict, first.gate) == ("conformant", 0), f"The run for the baseline:\n{first.output}"
            self._baselines[habit, scope, way] = path
        return self._baselines[habit, scope, way]

    def _certify(self, habit, scope, way, *more):
        folder = self._folder / f"{next(self._numbers)}-{habit.name if habit else 'sound'}-{way}"
        folder.mkdir()
        command = ["certify", "--system", "zoo", "--date", DAY, "--out", "run", *more]
        with running(habit, scope, way, folder):
            done = subprocess.run(
                [self._python, "-P", "-m", "ahbcert.conformance.cli", *map(str, command)],
                cwd=folder,
                env={**os.environ, "PYTHONUTF8": "1", "COLUMNS": "200"},
                capture_output=True,
                encoding="utf-8",
                timeout=900,
            )
        output = done.stdout + done.stderr
        assert not (folder / BROKEN).exists(), (folder / BROKEN).read_text("utf-8")
        assert done.returncode in (0, 1, 3) and "Traceback" not in output, output
        certificate = json.loads((folder / "run" / "certificate.json").read_text("utf-8"))
        return Trial(certificate["verdict"], done.returncode, output, (folder / SHOWN).exists())
