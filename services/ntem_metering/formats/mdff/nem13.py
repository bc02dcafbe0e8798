"""The records of NEM13. Each reader raises `ValueError` with the cause."""

from collections.abc import Sequence

from ntem_common.events.metering import AccumulationRead
from ntem_metering.formats.mdff import fields as field


def read(
    line: int,
    created: int,
    fields: Sequence[str],
    mark: str | None,
    warn: field.Warn = field.unheard,
) -> AccumulationRead:
    """A 250 record. Its quantity is what counts: a dial may roll over, or have a multiplier."""
    fields = field.padded(fields, required=20, width=23)
    nmi, configuration, _, suffix, _, serial, direction = fields[1:8]
    (dial_before, starts), (dial_after, ends, method) = fields[8:10], fields[13:16]
    quantity, uom, _, updated = fields[18:22]
    if direction.upper() not in ("E", "I"):
        raise ValueError(f"{field.shown(direction)} is not a direction, E or I")
    found = AccumulationRead(
        nmi=field.nmi(nmi),
        suffix=field.suffix(suffix),
        serial=field.text(serial),
        direction=direction.upper(),
        starts=field.moment(starts),
        ends=field.moment(ends),
        registers=(field.text(dial_before), field.text(dial_after)),
        quantity=field.quantity(quantity, field.uom(uom), mark)[0].normalize(),
        uom=field.uom(uom),
        method=field.method(method),
        updated=field.update_time(updated, created, warn),
        created=created,
        line=line,
        configuration=configuration[: field.MAX_CODE_CHARACTERS].upper(),
    )
    if found.ends < found.starts:
        raise ValueError(f"its read at {ends} is before its previous read, at {starts}")
    if found.method[0] in "NV":
        raise ValueError(f"an accumulation read cannot have the quality flag {found.method}")
    return found
