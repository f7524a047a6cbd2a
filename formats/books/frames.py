"""pandas data frames as a book. pandas itself is never imported."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import numpy as np

from flowfront.formats.books.grid import Sheet, limited, trimmed, without_escapes
from flowfront.formats.books.opening import Book

WHERE = "the data frame"


def is_frames(source: object) -> bool:
    """A data frame, or several by sheet name."""
    parts = list(source.values()) if isinstance(source, Mapping) else [source]
    return bool(parts) and all(hasattr(part, "itertuples") for part in parts)


def frames_book(source: Any) -> Book:
    frames = source if isinstance(source, Mapping) else {"": source}
    return Book(WHERE, {str(name): partial(_sheet, str(name), f) for name, f in frames.items()})


def _sheet(title: str, frame: Any, most: int) -> Sheet:
    index = frame.index
    # Row numbers are no data, in any order. Names are, and so are numbers under a heading.
    labelled = any(index.names) or index.dtype.kind not in "iu"
    depth = frame.columns.nlevels
    corner = [[None] * index.nlevels] * (depth - 1) + [list(index.names)]
    head = [
        [*corner[level] * labelled, *map(_heading, frame.columns.get_level_values(level))]
        for level in range(depth)
    ]
    part = frame.iloc[: most + 1]
    body = part.astype(object).where(part.notna(), None).itertuples(name=None)
    rows = (
        [*(label if isinstance(label, tuple) else (label,)) * labelled, *cells]
        for label, *cells in body
    )
    kept, cut_short = limited((trimmed(map(_plain, row)) for row in (*head, *rows)), most)
    return Sheet(WHERE, title, kept, ",", cut_short=cut_short)


def _heading(value: Any) -> Any:
    """pandas makes up a heading where the file had none."""
    return None if isinstance(value, str) and value.startswith("Unnamed: ") else value


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, datetime | timedelta) and type(value).__module__.startswith("pandas"):
        return value.to_pydatetime() if isinstance(value, datetime) else value.to_pytimedelta()  # type: ignore[attr-defined]
    return None if isinstance(value, float) and value != value else without_escapes(value)
