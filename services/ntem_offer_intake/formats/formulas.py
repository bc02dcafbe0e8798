"""Formulas in a workbook that was written by a program, and so holds no results for them.

The functions are `SUM`, `MIN`, `MAX`, `ROUND`, `DATE` and `TIME`.
"""

import ast
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from datetime import date, datetime, time, timedelta
from decimal import ROUND_HALF_UP, Decimal

from ntem_common.files.cells import EPOCH, as_number
from ntem_common.files.workbooks import Position, Sheet

MAX_STEPS = 100_000
"""For all the formulas of one workbook."""
SHEET = r"(?:'(?P<quoted>[^']+)'!|(?P<plain>\w+)!)?"
CELL = r"\$?[A-Z]{1,3}\$?[0-9]{1,7}"
TOKEN = re.compile(rf'"[^"]*"|{SHEET}(?P<area>{CELL}(?::{CELL})?)(?![\w(])|\w+', re.IGNORECASE)

OPERATORS: dict[type[ast.operator], Callable[[Decimal, Decimal], Decimal]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
FUNCTIONS: dict[str, Callable[[list[Decimal]], object]] = {
    "SUM": sum,
    "MIN": min,
    "MAX": max,
    "ROUND": lambda n: n[0].quantize(Decimal(1).scaleb(-n[1]), ROUND_HALF_UP),
    "DATE": lambda n: date(int(n[0]), int(n[1]), int(n[2])),
    "TIME": lambda n: time(int(n[0]), int(n[1]), int(n[2])),
}


class Calculator:
    """Arithmetic, references and a few functions, over sheets that hold formulas as written."""

    def __init__(self, sheets: list[Sheet]) -> None:
        self._sheets: Mapping[str, Sheet] = {sheet.title.upper(): sheet for sheet in sheets}
        self._steps = 0

    def value(self, title: str, position: Position) -> object:
        """A cell's value. Raises `ValueError` for a formula that cannot be worked out here."""
        try:
            result = self._cell(title.upper(), position)
        except (ArithmeticError, LookupError, RecursionError, SyntaxError, TypeError, ValueError):
            raise ValueError(
                "holds a formula with no saved result; open and save the workbook in a spreadsheet"
            ) from None
        return float(result) if isinstance(result, Decimal) else result

    def _cell(self, title: str, position: Position) -> object:
        value = self._sheets[title].cells.get(position)
        if not is_formula(value):
            return value
        source = TOKEN.sub(lambda token: _as_python(token, title), str(value)[1:])
        return self._evaluate(ast.parse(source.strip(), mode="eval").body)

    def _evaluate(self, node: ast.expr) -> object:
        self._spend(1)
        match node:
            case ast.Constant(value=int() | float() | str() as value):
                return value
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return -_number(self._evaluate(operand))
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self._evaluate(operand)
            case ast.BinOp(left=left, op=op, right=right):
                return OPERATORS[type(op)](*(_number(self._evaluate(n)) for n in (left, right)))
            case ast.Tuple():
                (only,) = self._area(node)
                return only
            case ast.Call(func=ast.Name(id=name), args=arguments):
                values = (
                    value
                    for each in arguments
                    for value in (
                        self._area(each) if isinstance(each, ast.Tuple) else [self._evaluate(each)]
                    )
                )
                return FUNCTIONS[name.upper()]([_number(v) for v in values if v is not None])
        raise ValueError("not supported")

    def _area(self, node: ast.Tuple) -> Iterator[object]:
        from openpyxl.utils import rows_from_range
        from openpyxl.utils.cell import coordinate_to_tuple

        title, area = map(str, ast.literal_eval(node))
        for row in rows_from_range(area):
            self._spend(len(row))
            yield from (self._cell(title, coordinate_to_tuple(cell)) for cell in row)

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MAX_STEPS:
            raise ValueError("too much work")


def is_formula(value: object) -> bool:
    return isinstance(value, str) and value.startswith("=")


def _as_python(token: re.Match[str], title: str) -> str:
    """A reference becomes a pair of its sheet and its cells."""
    if not token["area"]:
        return token[0]
    sheet = token["quoted"] or token["plain"] or title
    return repr((sheet.upper(), token["area"].replace("$", "").upper()))


def _number(value: object) -> Decimal:
    """Dates and times count in days, as in a spreadsheet."""
    if isinstance(value, Decimal):
        return value
    if isinstance(value, date):
        return Decimal(((value.date() if isinstance(value, datetime) else value) - EPOCH).days)
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute) / timedelta(days=1)
    return Decimal(repr(value)) if isinstance(value, float) else as_number(value or 0)
