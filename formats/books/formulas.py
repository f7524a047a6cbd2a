"""Telling a formula that came out as 0 from one that was never calculated.

A program that writes a workbook cannot calculate. It saves 0 for each formula, and marks the
workbook to be calculated on opening. A spreadsheet removes that mark when it saves.
"""

import ast
import operator
import re
from collections.abc import Iterable, Mapping
from typing import Any

from openpyxl.utils import rows_from_range

_MARK = re.compile(rb"""\bfullCalcOnLoad=["'](?:1|true)""")
_SAVED = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\s[^>]*/>)\s*<(?:\w+:)?v>([^<]+)")
_RANGE = re.compile(r"\b[A-Z]\d{1,3}:[A-Z]\d{1,3}\b|\b([A-Z]{1,3})(\d+):[A-Z]{1,3}\2\b")
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.USub: operator.neg, ast.UAdd: operator.pos, ast.Eq: operator.eq, ast.Lt: operator.lt,
    ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge,
}  # fmt: skip
_FUNCTIONS: dict[str, Any] = {
    "SUM": sum, "MIN": min, "MAX": max, "IF": lambda parts: parts[1] if parts[0] else parts[2],
}  # fmt: skip
_LONGEST = 500  # characters of a formula that is worked out


def awaits_calculation(workbook_xml: bytes) -> bool:
    return bool(_MARK.search(workbook_xml))


def saved_results(sheet_xmls: Iterable[bytes]) -> set[bool]:
    """For the formulas that have a saved value, whether it is 0."""
    return {found[1] in (b"0", b"0.0") for xml in sheet_xmls for found in _SAVED.finditer(xml)}


def worked_out(formula: object, values: Mapping[str, Any]) -> float | None:
    """The value of plain arithmetic on the cells in `values`; None for any other formula."""

    def listed(found: re.Match[str]) -> str:
        return ",".join(name for row in rows_from_range(found[0]) for name in row)

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(int() | float() as number):
                return number
            case ast.Name(name) if re.fullmatch(r"[A-Z]{1,3}\d+", name):
                cell = values.get(name)
                return 0.0 if cell is None else cell * 1.0  # text and dates raise TypeError
            case ast.UnaryOp(sign, operand):
                return _OPERATORS[type(sign)](value(operand))
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
                return _OPERATORS[type(sign)](value(left), value(right))
            case ast.Call(ast.Name(name), parts):
                return _FUNCTIONS[name]([value(part) for part in parts])
        raise ValueError

    if not isinstance(formula, str) or len(formula) > _LONGEST:
        return None
    text = re.sub(r"(?<![<>])=", "==", formula[1:].upper().replace("$", ""))
    try:
        return float(value(ast.parse(_RANGE.sub(listed, text).strip(), mode="eval").body))
    except (SyntaxError, ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
        return None
