"""Validators for single fields. Each error starts with the field's path, such as `due[3]`."""

import math
import unicodedata
from collections import Counter
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowfront.shop.errors import InputError, brief
from flowfront.shop.limits import MAX_NAME, MAX_VALUE

Floats = NDArray[np.float64]


def number(field: str, value: object, low: float = 0.0, high: float = MAX_VALUE) -> float:
    """A finite number within [low, high]."""
    if isinstance(value, bool) or not isinstance(value, Real) or value != value:
        raise InputError(f"{field}: expected a number, got {brief(value)}")
    if value < low:
        rule = "must not be negative" if low == 0 else f"must be at least {low:g}"
        raise InputError(f"{field}: {rule}, got {brief(value)}")
    if not value <= high:
        raise InputError(f"{field}: must be at most {high:g}, got {brief(value)}")
    return float(value)


def whole(field: str, value: object, low: int = 0, high: int = 2**62) -> int:
    """A whole number within [low, high]."""
    checked = number(field, value, low, high)
    if not checked.is_integer():
        raise InputError(f"{field}: expected a whole number, got {brief(value)}")
    return value if isinstance(value, int) else int(checked)


def truth(field: str, value: object) -> bool:
    """None is false."""
    if not isinstance(value, bool | np.bool_ | None):
        raise InputError(f"{field}: expected true or false, got {brief(value)}")
    return bool(value)


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def items(field: str, value: Any, length: int | None = None, each: str = "") -> list[Any]:
    """A list, of the given length if there is one. `each` says what one entry stands for."""
    if not is_list(value):
        raise InputError(f"{field}: expected a list, got {brief(value)}")
    if length is not None and len(value) != length:
        raise InputError(f"{field}: expected {length} entries ({each}), got {len(value)}")
    return value.tolist() if isinstance(value, np.ndarray) and value.ndim == 1 else list(value)


def numbers(field: str, value: Any, length: int, each: str, null: float | None = None) -> Floats:
    """A row of non-negative numbers. If `null` is given, it stands in for None."""
    row = items(field, value, length, each)
    # Setup matrices hold millions of cells, so a clean row skips the cell-by-cell pass.
    if set(map(type, row)) <= {int, float}:
        try:
            array = np.array(row, dtype=np.float64)
            if ((array >= 0) & (array <= MAX_VALUE)).all():
                return array
        except OverflowError:
            pass
    return np.array(
        [
            null if cell is None and null is not None else number(f"{field}[{i}]", cell)
            for i, cell in enumerate(row)
        ]
    )


def label(field: str, value: object) -> str:
    """A name: one line of text. Whole numbers are taken as their digits."""
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        value = brief(int(value))
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{field}: expected a name, got {brief(value)}")
    if len(value) > MAX_NAME:
        raise InputError(f"{field}: a name has at most {MAX_NAME} characters")
    if any(unicodedata.category(c) in ("Cc", "Cs") or c in "\ufffe\uffff" for c in value):
        raise InputError(f"{field}: a name cannot hold control characters, got {brief(value)}")
    return unicodedata.normalize("NFC", value.strip())


def names(field: str, value: Any, length: int, each: str) -> tuple[str, ...]:
    """Distinct names, by default "1", "2", ..."""
    if value is None:
        return tuple(str(i + 1) for i in range(length))
    row = items(field, value, length, each)
    labels = tuple(label(f"{field}[{i}]", name) for i, name in enumerate(row))
    name, count = Counter(labels).most_common(1)[0]
    if count > 1:
        raise InputError(f"{field}: the name {name!r} is used {count} times")
    return labels


def or_none(array: Floats) -> list[float | None]:
    """A row as JSON holds it: whole numbers without a point, None for NaN and infinity."""
    if np.isfinite(array).all() and (array == array.round()).all():
        return list(array.astype(np.int64).tolist())
    return [
        None if not math.isfinite(x) else int(x) if x.is_integer() else x for x in array.tolist()
    ]
