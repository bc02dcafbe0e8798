"""The mark on a faulty cell of an offer workbook (Generator Offer Procedure, instruction 10).

A marked workbook is mended and comes back, so a mark can be taken off again. It adds to a cell's
own note, and the cell's own fill is kept in the workbook's properties.
"""

import re
from contextlib import suppress
from typing import Any

YELLOW = "FFFFFF00"
AUTHOR = "Market Operator"
HEADING = f"{AUTHOR}: this was rejected."
OWN_FILL = "Fill before marking: "
CELL = r"[A-Z]{1,3}[0-9]+"
NOTE_HEIGHT, NOTE_WIDTH = 120, 400


def mark(book: Any, cell: Any, causes: list[str]) -> None:
    from openpyxl.comments import Comment
    from openpyxl.packaging.custom import StringProperty
    from openpyxl.styles import PatternFill
    from openpyxl.xml.functions import tostring

    fill = tostring(cell.fill.to_tree()).decode()
    book.custom_doc_props.append(StringProperty(name=OWN_FILL + cell.coordinate, value=fill))
    cell.fill = PatternFill("solid", fgColor=YELLOW)
    own, author = ([cell.comment.text], cell.comment.author) if cell.comment else ([], AUTHOR)
    cell.comment = Comment("\n".join([*own, HEADING, *causes]), author, NOTE_HEIGHT, NOTE_WIDTH)


def clear_marks(book: Any, sheet: Any) -> None:
    """A note names the place where its cell was marked, so it is followed if rows have moved."""
    properties = book.custom_doc_props
    ours = [each for each in properties if each.name.startswith(OWN_FILL)]
    properties.props = [each for each in properties if not each.name.startswith(OWN_FILL)]
    fills = {each.name.removeprefix(OWN_FILL): each.value for each in ours}
    cells = list(sheet._cells.values())  # Every public way makes the empty cells too.
    noted = {cell: place for cell in cells if (place := _clear_note(cell))}
    unnoted = fills.keys() - noted.values()
    for cell in cells:
        is_ours = cell in noted or cell.coordinate in unnoted
        if is_ours and cell.fill.fill_type == "solid" and cell.fill.fgColor.rgb == YELLOW:
            cell.fill = _fill(fills.get(noted.get(cell, cell.coordinate)))


def _clear_note(cell: Any) -> str | None:
    """The place that our part of its note named, if it had one. Release 0.1 wrote no heading."""
    from openpyxl.comments import Comment

    if not (note := cell.comment):
        return None
    own, heading, causes = note.text.partition(HEADING)
    if not heading and note.author == AUTHOR:
        own, causes = "", note.text
    if not (place := re.match(rf"\s*({CELL}): ", causes)):
        return None
    own = own.rstrip()
    cell.comment = Comment(own, note.author, NOTE_HEIGHT, NOTE_WIDTH) if own else None
    return place[1]


def _fill(xml: str | None) -> Any:
    """No fill, if what was kept has been lost or cut short."""
    from defusedxml.ElementTree import fromstring
    from openpyxl.styles.fills import Fill, PatternFill

    with suppress(SyntaxError, TypeError, ValueError):
        tree: Any = fromstring(xml or "")
        return Fill.from_tree(tree) or PatternFill()
    return PatternFill()
