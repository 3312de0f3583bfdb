"""Draws text and tables on A4. It knows nothing of what a protocol says, and takes no text as markup."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import cast

import pymupdf_fonts
from fpdf import FPDF

from ahbcert.reports.protocol.content import plain

Colour = tuple[int, int, int]
INK: Colour = (28, 32, 38)
GREY: Colour = (96, 103, 112)
GREEN: Colour = (22, 110, 60)
AMBER: Colour = (150, 92, 0)
RED: Colour = (176, 32, 32)
_RULE: Colour = (208, 213, 219)
_SHADE: Colour = (241, 243, 246)
# All lengths are in millimetres.
LEFT, TOP, WIDTH, BOTTOM = 22.0, 18.0, 170.0, 276.0
_PADDING, _GAP = 0.9, 3.0
_LEADING = 0.47
"""The height of a line for each point of the font's size."""
_FONTS = (("text", "", "notos"), ("text", "B", "notosbo"), ("signs", "", "math"))
"""Noto Sans has the letters of Europe's languages, and Noto Sans Math the operators of the AHB's expressions."""


@dataclass(frozen=True)
class Text:
    """A paragraph. What exceeds `lines` is cut off, so that no text from a user or a system can add a page."""

    text: str
    is_bold: bool = False
    colour: Colour = INK
    size: float = 8.5
    lines: int = 3


Cell = str | Text | Sequence[Text]
Place = tuple[int, float]
"""A page number, and a distance from the top of that page."""
_Line = tuple[str, Text]


class Pages(FPDF):
    def __init__(self, foot: Callable[[int, str], tuple[str, str]]) -> None:
        """`foot(page, pages)` returns the left and the right text of a page's footer."""
        super().__init__(format="A4")
        self._foot = foot
        self._font_files = TemporaryDirectory()  # fpdf2 reads fonts only from files
        for family, style, name in _FONTS:
            path = Path(self._font_files.name, name).with_suffix(".otf")
            path.write_bytes(pymupdf_fonts.myfont(name))
            self.add_font(family, style, path)
        self.set_fallback_fonts(["signs"], exact_match=False)
        self._known = {code for font in self.fonts.values() for code in getattr(font, "cmap", ())}
        self.alias_nb_pages("\ue000")  # the default, {nb}, could stand in a system's text
        self.set_margins(LEFT, TOP, 210 - LEFT - WIDTH)
        self.set_auto_page_break(False)
        self.c_margin = 0
        self.add_page()

    def finished(self) -> bytes:
        logging.getLogger("fontTools.subset").setLevel(logging.ERROR)  # it would name each table that it drops
        with self._font_files:
            return bytes(self.output())

    def footer(self) -> None:
        left, right = self._foot(self.page, "\ue000")
        self.rule(BOTTOM + 4, LEFT, WIDTH)
        self._write(self._lines_of(Text(left, colour=GREY, size=7, lines=1), WIDTH - 25), LEFT, BOTTOM + 5)
        self.set_xy(LEFT + WIDTH - 17, BOTTOM + 5)
        self.cell(17, 7 * _LEADING, right)

    def _use(self, style: Text) -> None:
        self.set_font("text", "B" if style.is_bold else "", style.size)
        self.set_text_color(*style.colour)

    def _lines_of(self, cell: Cell, width: float) -> list[_Line]:
        lines: list[_Line] = []
        for one in [Text(cell)] if isinstance(cell, str) else [cell] if isinstance(cell, Text) else cell:
            text = "".join(c if ord(c) in self._known else "\ufffd" for c in plain(one.text, 200 * one.lines))
            self._use(one)
            wrapped = cast(list[str], self.multi_cell(width, 1, text, align="L", dry_run=True, output="LINES"))
            if wrapped[one.lines :]:
                wrapped[one.lines - 1 :] = [f"{wrapped[one.lines - 1][:-2].rstrip()}…"]
            lines += [(line, one) for line in wrapped if text]
        return lines

    def _write(self, lines: list[_Line], x: float, y: float) -> None:
        for line, style in lines:
            self._use(style)
            self.set_xy(x, y)
            self.cell(0, style.size * _LEADING, line)
            y += style.size * _LEADING

    def rule(self, y: float, x: float, width: float, colour: Colour = _RULE) -> None:
        self.set_draw_color(*colour)
        self.set_line_width(0.2)
        self.line(x, y, x + width, y)

    def make_room(self, height: float) -> None:
        """Starts a new page unless this much fits on the present one."""
        if self.y + height > BOTTOM:
            self.add_page()

    def paragraph(self, cell: Cell, space: float = 1.2) -> None:
        lines = self._lines_of(cell, WIDTH)
        self.make_room(_height_of(lines))
        top = self.y
        self._write(lines, LEFT, top)
        self.set_y(top + _height_of(lines) + space)

    def heading(self, text: str, keeps: float = 22) -> None:
        """Draws a heading. It goes onto a new page unless `keeps` millimetres of content fit below it."""
        self.set_y(self.y + 4)
        self.make_room(7 + keeps)
        self.paragraph(Text(text, is_bold=True, size=11, lines=1))

    def boxes(self, *boxes: tuple[float, Colour, Cell]) -> None:
        """Draws shaded boxes side by side, each with its width and the colour of its edge."""
        wrapped = [self._lines_of(cell, width - 8) for width, _, cell in boxes]
        top, x, height = self.y, LEFT, max(map(_height_of, wrapped)) + 6
        for (width, colour, _), lines in zip(boxes, wrapped, strict=True):
            for shade, part in ((_SHADE, width), (colour, 1.4)):
                self.set_fill_color(*shade)
                self.rect(x, top, part, height, style="F")
            self._write(lines, x + 5, top + 3)
            x += width + _GAP
        self.set_y(top + height + 1)

    def draw_table(
        self, widths: Sequence[float], head: Sequence[str], rows: Sequence[Sequence[Cell]], until: Place | None = None
    ) -> int:
        """Draws the rows that end before `until`, and returns how many are left.

        Each new page repeats the column titles.
        """
        titles = self._wrapped([Text(one, is_bold=True, colour=GREY, size=7.5) for one in head], widths)
        self._row(titles, widths, GREY)
        for at, row in enumerate(rows):
            cells = self._wrapped(row, widths)
            height = _height_of_row(cells)
            fits = self.y + height <= BOTTOM
            end = (self.page, self.y + height) if fits else (self.page + 1, TOP + _height_of_row(titles) + height)
            if until and end > until:
                return len(rows) - at
            if not fits:
                self.add_page()
                self._row(titles, widths, GREY)
            self._row(cells, widths, _RULE)
        return 0

    def _wrapped(self, row: Sequence[Cell], widths: Sequence[float]) -> list[list[_Line]]:
        return [self._lines_of(cell, width - _GAP) for cell, width in zip(row, widths, strict=False)]

    def _row(self, cells: list[list[_Line]], widths: Sequence[float], rule: Colour) -> None:
        if cells:
            top, bottom = self.y, self.y + _height_of_row(cells)
            for at, lines in enumerate(cells):
                self._write(lines, LEFT + sum(widths[:at]), top + _PADDING)
            self.rule(bottom, LEFT, WIDTH, rule)
            self.set_y(bottom)

    def signatures(self, signers: Sequence[Cell], labels: Sequence[str]) -> None:
        """Draws a column for each signer, with a line above each label."""
        width, top = (WIDTH + 8) / len(signers), self.y
        for at, signer in enumerate(signers):
            x = LEFT + at * width
            self._write(self._lines_of(signer, width - 8), x, top)
            for nth, label in enumerate(labels):
                self.rule(y := top + 22 + 15 * nth, x, width - 8, INK)
                self._write(self._lines_of(Text(label, colour=GREY, size=7), width - 8), x, y + 0.5)
        self.set_y(top + 12 + 15 * len(labels))


def _height_of(lines: list[_Line]) -> float:
    return sum(style.size * _LEADING for _, style in lines)


def _height_of_row(cells: list[list[_Line]]) -> float:
    return max(map(_height_of, cells)) + 2 * _PADDING if cells else 0
