"""A typeface for users' names, which may be long, and in any script."""

import re
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.ft2font import LoadFlags
from matplotlib.transforms import Transform

_FAMILY = "DejaVu Sans"  # comes with matplotlib
_UNPRINTABLE = re.compile(r"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]+")
_EM = 100


class Lettering:
    """Measures by the letters' advances, since laying out hundreds of names twice is slow."""

    def __init__(
        self, size: float, texts: Iterable[str] = (), *, italic: bool = False, bold: bool = False
    ) -> None:
        """`texts` are those that may need a second font."""
        self.size = size
        self.font = FontProperties(
            family=[*fonts_for(texts)[0], "sans-serif"],
            size=size,
            style="oblique" if italic else "normal",
            weight="bold" if bold else "normal",
        )
        self._file = str(findfont(self.font))

    def width(self, text: str) -> float:
        return self.size * sum(_advance(self._file, letter) for letter in text)

    def fitted(self, text: str, width: float) -> str:
        """On one line, and cut from the middle, since long names tend to differ at their ends."""
        text = short = _UNPRINTABLE.sub(" ", text)
        kept = len(text)
        while kept > 2 and (needed := self.width(short)) > width:
            kept = max(2, min(kept - 1, int(kept * width / needed)))
            short = f"{text[: kept - kept // 2]}…{text[-(kept // 2) :]}"
        return short

    def wrapped(self, text: str, width: float) -> list[str]:
        lines: list[str] = []
        for word in _UNPRINTABLE.sub(" ", text).split():
            if lines and self.width(f"{lines[-1]} {word}") <= width:
                lines[-1] += f" {word}"
            else:
                lines.append(self.fitted(word, width))
        return lines


class Label(NamedTuple):
    text: str
    start: tuple[float, float]  # of its baseline
    lettering: Lettering
    colour: str


class Labels(Artist):
    """Text whose place is known. Matplotlib's own would be measured again for each file."""

    zorder = 3

    def __init__(self, labels: list[Label], transform: Transform) -> None:
        super().__init__()
        self.labels = labels
        self.set_transform(transform)

    def draw(self, renderer: RendererBase) -> None:
        places = self.get_transform().transform([label.start for label in self.labels])
        if renderer.flipy():
            places[:, 1] = renderer.get_canvas_width_height()[1] - places[:, 1]
        pen = renderer.new_gc()
        for label, (x, y) in zip(self.labels, places.tolist(), strict=True):
            pen.set_foreground(label.colour)
            renderer.draw_text(pen, x, y, label.text, label.lettering.font, 0)
        pen.restore()


def fonts_for(texts: Iterable[str]) -> tuple[list[str], str]:
    """The installed families that between them have these letters, and the letters in none."""
    families = [_FAMILY]
    letters = set(_UNPRINTABLE.sub("", "".join(texts)))
    lacking = _lacking(findfont(FontProperties(family=[_FAMILY])), letters)
    for entry in sorted(fontManager.ttflist, key=lambda entry: entry.name) if lacking else []:
        plain = (entry.style, entry.weight) == ("normal", 400) and "Last Resort" not in entry.name
        if plain and lacking and (rest := _lacking(entry.fname, lacking)) != lacking:
            families.append(entry.name)
            lacking = rest
    return families, "".join(sorted(lacking))


def _lacking(file: str, letters: set[str]) -> set[str]:
    try:
        font = get_font(file)
    except (OSError, RuntimeError):  # removed since matplotlib listed it
        return letters
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


@cache
def _advance(file: str, letter: str) -> float:
    """In ems. A letter from another font is taken to be as wide as the widest usually are."""
    font = get_font(file)
    if not font.get_char_index(ord(letter)):
        return 1.15
    font.set_size(_EM, 72)
    return font.load_char(ord(letter), LoadFlags.NO_HINTING).linearHoriAdvance / 65536 / _EM
