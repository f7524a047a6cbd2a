"""Saving figures."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from flowfront.formats.files import StrPath, atomic
from flowfront.shop.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".pdf", ".svg")


def save_figure(figure: "Figure", path: StrPath) -> None:
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: a plot is written as {', '.join(SUFFIXES)}")
    with atomic(path) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # one for each letter of a script
        figure.savefig(temporary, dpi=130)
