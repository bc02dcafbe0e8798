"""Every change to a result since release 0.1.

An amendment is a dated parameter that is false unless the log says otherwise. Its name is in logs
for ever, and so is the rule that it replaces.
"""

from enum import StrEnum
from typing import Self


class Amendment(StrEnum):
    description: str
    """What it changes, in one plain sentence."""

    def __new__(cls, name: str, description: str = "") -> Self:
        member = str.__new__(cls, name)
        member._value_, member.description = name, description
        return member

    INSTRUCTED_OUTPUT = (
        "instructed-output",
        "In an interval that the engine instructed, only a unit told to produce may set the price,"
        " from the band that holds the lesser of its metered and instructed MW.",
    )


Amendments = frozenset[Amendment]
"""Those in force on a day."""

UNAMENDED: Amendments = frozenset()
"""The rules of release 0.1."""

AMENDMENTS = frozenset(each.value for each in Amendment)
