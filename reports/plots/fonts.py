"""Finding installed fonts for names in scripts that Matplotlib's own font lacks."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache

from matplotlib import font_manager, rcParams
from matplotlib.artist import Artist
from matplotlib.text import Text

_MOST_SHOWN = 8


def use_fonts(drawing: Artist) -> set[str]:
    """Give its texts fonts to fall back on. Returns the characters that no font has."""
    texts = [text for text in drawing.findobj(Text) if not text.get_text().isascii()]
    usual = font_manager.findfont(font_manager.FontProperties())
    letters = {c for text in texts for c in text.get_text() if c.isprintable() and not c.isspace()}
    families, missing = _fallbacks(frozenset(_lacking(usual, letters)))
    for text in texts if families else ():
        text.set_fontfamily([*rcParams["font.family"], *families])
    return set(missing)


def warn_of(missing: Iterable[str]) -> None:
    if letters := sorted(missing):
        logging.getLogger("flowfront").warning(
            "No installed font has %s, so the plot shows boxes there. Install a font for that "
            "script, such as one of the Noto family.",
            " ".join(letters[:_MOST_SHOWN]) + " ..." * (len(letters) > _MOST_SHOWN),
        )


@cache
def _fallbacks(letters: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    families, left = [], set(letters)
    for font in _fonts() if left else ():
        if (still := _lacking(font.fname, left)) != left:
            families.append(font.name)
        if not (left := still):
            break
    return tuple(families), frozenset(left)


def _fonts() -> Iterator[font_manager.FontEntry]:
    """Those that Matplotlib has listed, and then any that were installed since."""
    manager = font_manager.fontManager

    def listed() -> list[font_manager.FontEntry]:
        """Each family's plainest face. "Last Resort" has a box for every character."""
        ranked = sorted(manager.ttflist, key=_rank)
        plainest = {font.name: font for font in reversed(ranked)}.values()
        return sorted((font for font in plainest if "Resort" not in font.name), key=_rank)

    yield from listed()
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(Exception):  # bitmap and damaged fonts fail in many ways
            manager.addfont(path)
    yield from listed()


def _rank(font: font_manager.FontEntry) -> tuple[object, ...]:
    weight = font.weight if isinstance(font.weight, int) else 400
    name = font.name
    return font.style != "normal", abs(weight - 400), "Sans" not in name, "Mono" in name, name


def _lacking(path: str, letters: Iterable[str]) -> set[str]:
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):
        return set(letters)
    return {letter for letter in letters if not font.get_char_index(ord(letter))}
