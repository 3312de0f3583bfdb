"""The README and the pages under docs/, and the code in them."""

import re
from pathlib import Path

CLONE = Path(__file__).parents[2]
PAGES = {
    path.relative_to(CLONE).as_posix(): path for path in [CLONE / "README.md", *sorted(CLONE.glob("docs/**/*.md"))]
}
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks_in(page, language=None):
    found = _BLOCK.findall(PAGES[page].read_text("utf-8"))
    return [code.replace("\\\n", "") for name, code in found if language in (None, name)]


def prose_of(page):
    return _BLOCK.sub("", PAGES[page].read_text("utf-8"))


def runnable_in(page):
    """The lines of `sh` blocks, and those after a `$` in `console` blocks. Other blocks hold placeholders."""
    lines = []
    for language, code in _BLOCK.findall(PAGES[page].read_text("utf-8")):
        if language == "sh":
            lines += filter(None, code.replace("\\\n", "").splitlines())
        elif language == "console":
            lines += [line[2:] for line in code.splitlines() if line.startswith("$ ")]
    return lines
