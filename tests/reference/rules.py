"""The Balancing Price and energy settlement, as plainly as they can be written, in fractions."""

from collections import Counter
from fractions import Fraction
from math import floor

from tests.reference.case import DAYS, GENERATORS, HOST, RETAILERS, day_text

HALF = Fraction(1, 2)


def round_to(value, places):
    return Fraction(floor(abs(value) * 10**places + HALF) * (1 if value > 0 else -1), 10**places)


def unit_cost(case, meter, t):
    """None if the unit may not set the price in half hour `t`."""
    energy, day = meter.export_mwh, t // 48
    overlaps = (u == meter.unit and a < 30 * t + 30 and b > 30 * t for u, a, b in case.constraints)
    if energy[t] <= 0 or any(overlaps):
        return None
    own = [s for s in case.submissions if s.unit == meter.unit and s.day in (None, day)]
    active = max(
        (s for s in own if s.minute is None or s.minute <= 30 * t),
        key=lambda s: (s.day is not None, -1 if s.minute is None else s.minute),
    )
    first = last = t
    while first > 48 * day and energy[first - 1] > 0:
        first -= 1
    while last < 48 * day + 47 and energy[last + 1] > 0:
        last += 1
    windows = (range(m // 30, m // 30 + 3) for unit, m in case.starts if unit == meter.unit)
    homes = [next((i for i in window if energy[i] > 0), None) for window in windows]
    started = any(home in range(first, last + 1) for home in homes)
    block_mwh = max(sum(energy[i] for i in range(first, last + 1)), active.bands[0][0] * HALF)
    tops = [sum(mw for mw, _ in active.bands[: n + 1]) for n in range(len(active.bands))]
    band = next((n for n, top in enumerate(tops) if 2 * energy[t] <= top), -1)
    return round_to(
        (active.bands[band][1] + started * active.start_cost / block_mwh) / meter.mlf, 2
    )


def prices(case):
    for day in DAYS:
        found = {}
        for t in range(48 * day, 48 * day + 48):
            costs = [(unit_cost(case, m, t), m.unit) for m in case.meters if m.unit]
            if costs := [each for each in costs if each[0] is not None]:
                found[t] = min(costs, key=lambda each: (-each[0], each[1]))
        for t in range(48 * day, 48 * day + 48):
            nearest = [*range(t, 48 * day - 1, -1), *range(t, 48 * day + 48)]
            price = next((found[i][0] for i in nearest if i in found), 0)
            yield day_text(day), t % 48 + 1, price, found[t][1] if t in found else ""


def energy(case):
    for t, (_, interval, price, _) in enumerate(prices(case)):
        day, exact, contracted = t // 48, Counter(), Counter()
        for m in case.meters:
            export = m.export_mwh[t]
            exact[m.holders[day]] += export * m.mlf if m.unit else -export * m.dlf * m.mlf
            exact[HOST] += export if m.unit else export * m.dlf
        metered = {name: round_to(exact[name], 6) for name in GENERATORS + RETAILERS}
        for seller, buyer, kind, mw, unit, first, last in case.contracts:
            if kind == "fixed":
                volume = mw * HALF
            elif kind == "follows_unit":
                volume = next(
                    round_to(m.export_mwh[t] * m.mlf, 6) for m in case.meters if m.unit == unit
                )
            else:
                volume = metered[buyer] - contracted[buyer]
            if first <= day <= last:
                contracted.update({seller: max(volume, 0), buyer: max(volume, 0)})
        for name, mwh in metered.items():
            balance = mwh - contracted[name]
            amount = round_to(balance * price, 2) * (1 if name in GENERATORS else -1)
            yield day_text(day), interval, name, mwh, contracted[name], balance, amount


def statements(case):
    lines, retail = Counter(), {day_text(day): Counter() for day in DAYS}
    for day, _, name, mwh, _, _, amount in energy(case):
        lines[day[:7], name, "energy_out_of_balance"] += amount
        if name in RETAILERS:
            retail[day][name] += mwh
    for day, by_retailer in retail.items():
        total_cents = 0
        for _, provider, rate in case.rates:
            payment = round_to(rate * by_retailer.total(), 2)
            lines[day[:7], provider, "ancillary_services"] += payment
            total_cents += int(payment * 100)
        shares = {
            name: total_cents * mwh / by_retailer.total() for name, mwh in by_retailer.items()
        }
        odd_cents = total_cents - sum(map(floor, shares.values()))
        for rank, name in enumerate(sorted(shares, key=lambda name: (-(shares[name] % 1), name))):
            charge = Fraction(floor(shares[name]) + (rank < odd_cents), 100)
            lines[day[:7], name, "ancillary_services"] -= charge
    for (month, _, _), amount in list(lines.items()):
        lines[month, "MO", "residue"] -= amount
    return [(*key, amount) for key, amount in sorted(lines.items())]
