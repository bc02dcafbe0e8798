"""The inputs behind an amount for energy, and behind the residue."""

from collections.abc import Iterator
from decimal import Decimal

from ntem_common.events.standing import ContractKind, ContractRegistered
from ntem_common.events.unusual import InputKind
from ntem_common.market.endings import terms_of
from ntem_common.market.money import ZERO
from ntem_common.market.time import INTERVALS
from ntem_settlement.rules.causes.meters import of_load, of_unit, unit_energy
from ntem_settlement.rules.causes.prices import of_price, of_top_price
from ntem_settlement.rules.causes.suspects import Inputs, Suspect, weightiest
from ntem_settlement.rules.sharing import plain


def of_energy(participant: str, inputs: Inputs, usual: Inputs | None) -> Iterator[Suspect]:
    """The change in (metered - contracted) x price, in dollars, by which of the three changed."""
    ceiling = inputs.day.parameters.unusual_young_dollars_per_mwh
    before = usual.settled.energy if usual else ()
    was = {each.interval: each for each in before if each.participant == participant}
    by_price, by_meter, by_contract = dict.fromkeys(INTERVALS, ZERO), ZERO, ZERO
    for line in (each for each in inputs.settled.energy if each.participant == participant):
        price, old = inputs.day.prices[line.interval], was.get(line.interval)
        usual_price = usual.day.prices[line.interval] if usual else min(price, ceiling)
        by_price[line.interval] = line.out_of_balance_mwh * (price - usual_price)
        by_meter += (line.metered_mwh - (old.metered_mwh if old else 0)) * usual_price
        by_contract += (line.contracted_mwh - (old.contracted_mwh if old else 0)) * usual_price
    worst = max(by_price, key=lambda interval: abs(by_price[interval]))
    yield from weightiest(of_price(inputs, worst), sum(by_price.values(), ZERO))
    yield from weightiest(_position(participant, inputs, usual), by_meter)
    yield from weightiest(_contracts(participant, inputs, usual), by_contract)


def of_residue(inputs: Inputs, usual: Inputs | None) -> Iterator[Suspect]:
    """It is the price of what loss factors add to energy or take from it."""
    factors = [
        *(of_unit(unit, inputs, usual)[1] for unit in inputs.day.metered.units),
        *(of_load(name, inputs, usual)[1] for name in inputs.day.metered.loads),
    ]
    prices = inputs.day.prices
    mean = sum(prices.values(), ZERO) / len(prices)
    usual_mean = inputs.day.parameters.unusual_young_dollars_per_mwh
    if usual:
        usual_mean = sum(usual.day.prices.values(), ZERO) / len(prices)
    if mean > usual_mean * 2:
        yield from of_top_price(inputs)
    else:
        yield from factors


def _position(participant: str, inputs: Inputs, usual: Inputs | None) -> Iterator[Suspect]:
    """Its own meters; and the host retailer's load is what everybody else's readings leave."""
    days = (inputs, usual) if usual else (inputs,)
    owners = {unit: e.participant for each in days for unit, e in each.day.metered.units.items()}
    host = participant == inputs.day.parameters.host_retailer
    for unit, owner in owners.items():
        suspects = of_unit(unit, inputs, usual)
        yield from suspects if owner == participant else suspects[:host]
    for name in {name: None for each in days for name in each.day.metered.loads}:
        suspects = of_load(name, inputs, usual)
        if name == participant:
            yield from suspects[host:]
        elif host:
            yield suspects[0]


def _contracts(participant: str, inputs: Inputs, usual: Inputs | None) -> Iterator[Suspect]:
    """In MWh. One that follows a unit or a load takes on whatever moves that."""
    now = {each.key: each for each in inputs.day.energy_contracts}
    before = {each.key: each for each in usual.day.energy_contracts} if usual else {}
    own = [each for each in now.values() if participant in (each.seller, each.buyer)]
    followed = {each.buyer for each in own if each.kind is ContractKind.FOLLOWS_LOAD}
    for name, contract in (before | now).items():
        new, old = now.get(name), before.get(name)
        if {contract.seller, contract.buyer}.isdisjoint({participant, *followed}):
            continue
        if new and old and terms_of(new) == terms_of(old):
            yield from of_unit(new.unit, inputs, usual) if new.unit else ()
            continue
        change = _volume(new, inputs) - (_volume(old, usual) if usual else ZERO)
        was = f", in place of {_terms(old)}" if old and new else ""
        detail = f"{name}, from {contract.seller} to {contract.buyer}, is {_terms(contract)}{was}"
        ended = "" if new else ", and is no longer in force"
        yield Suspect(change or Decimal(1), InputKind.CONTRACT, name, detail + ended, contract)
    for buyer in sorted(followed) if usual else ():
        yield from _position(buyer, inputs, usual)


def _volume(contract: ContractRegistered | None, inputs: Inputs) -> Decimal:
    if contract is None:
        return ZERO
    if contract.mw is not None:
        return contract.mw * len(INTERVALS) / 2
    if contract.unit:
        return unit_energy(contract.unit, inputs).at_node_mwh
    return inputs.day.retail_mwh.get(contract.buyer, ZERO)


def _terms(contract: ContractRegistered) -> str:
    if contract.mw is not None:
        return f"{plain(contract.mw)} MW"
    return f"{contract.unit}'s output" if contract.unit else f"the rest of {contract.buyer}'s load"
