"""Saving figures."""

import io
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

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
        # Drawn in memory and finished only on success: a half-written PDF fails again on closing.
        drawn = io.BytesIO()
        pages: Any = PdfPages(drawn) if suffix == ".pdf" else None
        for figure in figures:
            missing |= use_fonts(figure)
            figure.savefig(pages or drawn, format=suffix[1:], dpi=130)
        if pages:
            pages.close()
        temporary.write_bytes(drawn.getbuffer())
    warn_of(missing)
