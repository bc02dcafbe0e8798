"""The inputs behind a payment for a service, or its recovery."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from ntem_common.events.ancillary import AncillaryContractAwarded
from ntem_common.events.settlement import Charge
from ntem_common.events.unusual import InputKind
from ntem_common.market.money import ZERO
from ntem_common.market.submissions import Submission
from ntem_common.market.time import interval_start
from ntem_settlement.rules import transitional
from ntem_settlement.rules.causes.prices import named
from ntem_settlement.rules.causes.suspects import Inputs, Suspect
from ntem_settlement.rules.sharing import money, summed

CONTRACT_LINES = (
    "ancillary_availability",
    "ancillary_enablement",
    "ancillary_dispatch",
    "dispatch_efficiency",
)


def of_service(
    participant: str, line: str, inputs: Inputs, usual: Inputs | None
) -> Iterator[Suspect]:
    """The payments that a line makes or recovers, in dollars, each traced to its terms."""
    service, recovers, _ = line.partition("_recovery")

    def payments(charges: Iterable[Charge]) -> list[Charge]:
        paid = [each for each in charges if each.amount > 0]
        if recovers:
            return [e for e in paid if e.account == service and e.line != transitional.LINE]
        own = [each for each in paid if (each.line, each.participant) == (line, participant)]
        return own or [each for each in paid if each.line == line]

    def totals(charges: Iterable[Charge]) -> dict[str, Decimal]:
        return summed((f"{e.participant}/{e.line}/{e.account}", e.amount) for e in charges)

    paid = payments(inputs.settled.charges)
    now, was = totals(paid), totals(payments(usual.settled.charges) if usual else ())
    for each in paid:
        (key,) = totals([each])
        yield from _terms_behind(
            each, (now[key] - was.get(key, ZERO)) * each.amount / now[key], inputs
        )


def _terms_behind(paid: Charge, dollars: Decimal, inputs: Inputs) -> Iterator[Suspect]:
    day, account = inputs.day, paid.account or ""
    detail = f"{paid.participant} is paid {money(paid.amount)} for {paid.line}: {paid.working}"
    contract = _contract_behind(paid, day.service_contracts)
    calls = [e for e in day.service_log if contract and e.contract == contract.key and e.dispatches]
    if paid.line == "ancillary_dispatch" and calls:
        most = max(calls, key=lambda each: each.dispatches)
        if most.dispatches > day.parameters.plausible_dispatches:
            yield Suspect(dollars, InputKind.OPERATING_LOG, most.contract, detail, most)
            return
    if contract and paid.line in CONTRACT_LINES:
        yield Suspect(dollars, InputKind.ANCILLARY_CONTRACT, contract.key, detail, contract)
    elif paid.line == transitional.LINE:
        rates = (
            e for e in day.rates if e.provider == paid.participant and account.startswith(e.service)
        )
        # A retailer whose energy is negative is paid on this line too, at no rate of its own.
        if rate := max(rates, key=lambda each: each.dollars_per_mwh, default=None):
            yield Suspect(dollars, InputKind.RATE, rate.key, detail, rate)
    elif paid.line == "dispatch_support":
        flows = day.operations.line_flows.values()
        flow = max(flows, key=lambda e: e.northward_mw - e.limit_without_batteries_mw, default=None)
        yield Suspect(dollars, InputKind.OPERATING_LOG, "132 kV line", detail, flow)
    elif day.register.rules and not day.register.rules.long_term:
        yield Suspect(dollars, InputKind.RATE, "inertia_dollars_per_mwh", detail)
    elif unit := _unit_behind(paid, inputs):
        submission = _dearest_submission(unit, inputs)
        detail = f"By {named(unit, submission)}, {detail}"
        yield Suspect(dollars, InputKind.SUBMISSION, unit, detail, submission)


def _contract_behind(
    paid: Charge, contracts: Iterable[AncillaryContractAwarded]
) -> AncillaryContractAwarded | None:
    return next((e for e in contracts if (paid.working or "").startswith(f"{e.key}: ")), None)


def _unit_behind(paid: Charge, inputs: Inputs) -> str | None:
    units = inputs.day.operations.running
    return next((unit for unit in units if (paid.working or "").startswith(f"{unit}: ")), None)


def _dearest_submission(unit: str, inputs: Inputs) -> Submission | None:
    operations = inputs.day.operations
    starts = (interval_start(operations.day, i) for i in operations.running[unit].sent_out_mwh)
    active = filter(None, (operations.book.submitted_at(start).get(unit) for start in starts))
    return max(
        active,
        key=lambda each: (max(band.cost for band in each.costs.bands), each.costs.start_cost),
        default=None,
    )
