"""Saving figures."""

import warnings
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from flowfront.formats.files import StrPath, atomic
from flowfront.shop.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".pdf", ".svg")


def save_figures(figures: Iterable["Figure"], path: StrPath) -> None:
    """As the pages of a PDF. The other formats take one figure."""
    from matplotlib.backends.backend_pdf import PdfPages

    from flowfront.shop.plots.fonts import use_fonts, warn_of

    suffix, missing = Path(path).suffix.lower(), set[str]()
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: a plot is written as {', '.join(SUFFIXES)}")
    with atomic(path) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # one for each letter of a script
        with PdfPages(temporary) if suffix == ".pdf" else nullcontext(temporary) as target:
            for figure in figures:
                missing |= use_fonts(figure)
                figure.savefig(target, format=suffix[1:], dpi=130)
    warn_of(missing)
