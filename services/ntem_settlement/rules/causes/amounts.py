"""The inputs behind a participant's amount, line by line."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from ntem_common.events.settlement import Charge
from ntem_common.events.unusual import InputKind
from ntem_settlement.rules import energy
from ntem_settlement.rules.causes.energy import of_energy, of_residue
from ntem_settlement.rules.causes.services import of_service
from ntem_settlement.rules.causes.suspects import Inputs, Suspect, weightiest
from ntem_settlement.rules.sharing import money, summed


def of_amount(participant: str, inputs: Inputs, usual: Inputs | None) -> list[Suspect]:
    changes = _line_changes(
        participant, inputs.settled.charges, usual.settled.charges if usual else ()
    )
    suspects = []
    for line, dollars in changes.items():
        if line == energy.LINE:
            found = of_energy(participant, inputs, usual)
        elif line == "residue":
            found = of_residue(inputs, usual)
        else:
            found = of_service(participant, line, inputs, usual)
        suspects += weightiest(found, dollars) or [
            _charge(participant, line, dollars, inputs.settled.charges)
        ]
    return weightiest(suspects)


def of_charges(
    participant: str, charges: Sequence[Charge], usual: Sequence[Charge]
) -> list[Suspect]:
    """For those that another service has worked out."""
    changes = _line_changes(participant, charges, usual).items()
    return weightiest(_charge(participant, line, dollars, charges) for line, dollars in changes)


def _line_changes(
    participant: str, charges: Iterable[Charge], usual: Iterable[Charge]
) -> dict[str, Decimal]:
    signed = [*((each, 1) for each in charges), *((each, -1) for each in usual)]
    return summed((e.line, e.amount * sign) for e, sign in signed if e.participant == participant)


def _charge(participant: str, line: str, dollars: Decimal, charges: Iterable[Charge]) -> Suspect:
    own = (each for each in charges if (each.participant, each.line) == (participant, line))
    largest = max(own, key=lambda each: abs(each.amount), default=None)
    working = f": {largest.working}" if largest and largest.working else ""
    return Suspect(dollars, InputKind.CHARGE, line, f"{line} moved by {money(dollars)}{working}")
