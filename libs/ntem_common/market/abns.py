"""Australian Business Numbers, and the check that the Australian Business Register publishes."""

import re
from typing import Annotated

from pydantic import BeforeValidator

WEIGHTS = (10, 1, 3, 5, 7, 9, 11, 13, 15, 17, 19)
MODULUS = 89


def checked_abn(given: object) -> str:
    """Its eleven digits, however they are spaced.

    >>> checked_abn("ABN 11 000 000 560")
    '11000000560'
    """
    text = str(given)
    if re.fullmatch(r"\d[.,]\d+E\+?\d+", text, re.IGNORECASE):
        raise ValueError(
            f"{text!r} is an ABN that a spreadsheet has rounded to scientific notation;"
            " format the column as text and enter it again"
        )
    digits = re.sub(r"^ABN:?|[.,]00?$|[\s,.-]", "", text.strip(), flags=re.IGNORECASE)
    if not re.fullmatch("[1-9][0-9]{10}", digits):
        raise ValueError(f"{text[:60]!r} is not an ABN, which has eleven digits")
    first_less_one = (int(digits[0]) - 1, *map(int, digits[1:]))
    if sum(digit * weight for digit, weight in zip(first_less_one, WEIGHTS, strict=True)) % MODULUS:
        raise ValueError(f"{text!r} is not an ABN: its checksum fails, so a digit is wrong")
    return digits


def spaced(abn: str) -> str:
    """
    >>> spaced("11000000560")
    '11 000 000 560'
    """
    return f"{abn[:2]} {abn[2:5]} {abn[5:8]} {abn[8:]}"


Abn = Annotated[str, BeforeValidator(checked_abn)]
