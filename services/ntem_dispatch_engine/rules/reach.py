"""How much reserve can reach the load, past the line and the constraint equations.

Central commitment asks in floats, and the merit order in decimals.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Generic, TypeVar

Mw = TypeVar("Mw", float, Decimal)

NEGLIGIBLE = 1e-9


@dataclass(frozen=True, slots=True)
class Bottleneck(Generic[Mw]):
    """A limit that more output would press on."""

    weights: Mapping[str, Mw]
    """For the units that are behind it: how much of its room one more MW takes."""
    room: Mw


def reachable(
    headroom: Mapping[str, Mw],
    bottlenecks: Iterable[Bottleneck[Mw]],
    worth: Mapping[str, float] | None = None,
) -> dict[str, Mw]:
    """The most that units could add at once, by unit. Among equals, the first named goes first.

    >>> line = Bottleneck({"K1": 1.0, "K2": 1.0}, room=5.0)
    >>> reachable({"C1": 10.0, "K1": 4.0, "K2": 21.0}, [line])
    {'C1': 10.0, 'K1': 4.0, 'K2': 1.0}
    """
    limits = tight(headroom, bottlenecks)
    names = {name for each in limits for name in each.weights}
    behind = {name: mw for name, mw in headroom.items() if mw and name in names}
    return {**headroom, **_packed(behind, limits, worth or {})} if behind else dict(headroom)


def tight(
    headroom: Mapping[str, Mw], bottlenecks: Iterable[Bottleneck[Mw]]
) -> list[Bottleneck[Mw]]:
    """Those that could not take all of it."""
    return [
        each
        for each in bottlenecks
        if sum(weight * headroom.get(name, 0) for name, weight in each.weights.items()) > each.room
    ]


def _packed(
    headroom: Mapping[str, Any], bottlenecks: Sequence[Bottleneck[Any]], worth: Mapping[str, float]
) -> dict[str, Any]:
    """The simplex method with Bland's rule, from nothing added. Each row ends in its room."""
    names, count = list(headroom), len(headroom)
    number = type(headroom[names[0]])
    zero = number(0)
    rows = [[*(each.weights.get(name, zero) for name in names), each.room] for each in bottlenecks]
    rows += [[*(number(each == name) for each in names), headroom[name]] for name in names]
    gains = [*(number(worth.get(name, 1)) for name in names), zero]
    outside, inside = list(range(count)), list(range(count, count + len(rows)))
    while better := [j for j in range(count) if gains[j] > NEGLIGIBLE]:
        j = min(better, key=outside.__getitem__)
        _, _, i = min(
            (row[-1] / row[j], inside[i], i) for i, row in enumerate(rows) if row[j] > NEGLIGIBLE
        )
        pivot, rows[i][j] = rows[i][j], number(1)
        rows[i] = [each / pivot for each in rows[i]]
        for row in (*rows, gains):
            if row is not rows[i] and (factor := row[j]):
                row[j] = zero
                row[:] = [own - factor * each for own, each in zip(row, rows[i], strict=True)]
        outside[j], inside[i] = inside[i], outside[j]
    added = {names[k]: max(row[-1], zero) for k, row in zip(inside, rows, strict=True) if k < count}
    return {name: added.get(name, zero) for name in names}
