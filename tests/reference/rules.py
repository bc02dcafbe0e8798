"""The Balancing Price and energy settlement, as plainly as they can be written, in fractions."""

from collections import Counter
from fractions import Fraction
from math import floor

from tests.reference.case import DAYS, GENERATORS, HOST, RETAILERS, day_text

HALF = Fraction(1, 2)
PRICE_CAP = 10_000


def round_to(value, places):
    return Fraction(floor(abs(value) * 10**places + HALF) * (1 if value > 0 else -1), 10**places)


def submission(case, unit, day, minute):
    own = [s for s in case.submissions if s.unit == unit and s.day in (None, day)]
    return max(
        (s for s in own if s.minute is None or s.minute <= minute),
        key=lambda s: (s.day is not None, -1 if s.minute is None else s.minute),
    )


def unit_cost(case, meter, t):
    """None if the unit may not set the price in half hour `t`."""
    energy, day = meter.export_mwh, t // 48
    overlaps = (u == meter.unit and a < 30 * t + 30 and b > 30 * t for u, a, b in case.constraints)
    if energy[t] <= 0 or any(overlaps):
        return None
    active = submission(case, meter.unit, day, 30 * t)
    first = last = t
    while first > 48 * day and energy[first - 1] > 0:
        first -= 1
    while last < 48 * day + 47 and energy[last + 1] > 0:
        last += 1
    windows = {m: range(m // 30, m // 30 + 3) for unit, m in case.starts if unit == meter.unit}
    homes = {m: next((i for i in each if energy[i] > 0), None) for m, each in windows.items()}
    starts = [minute for minute, home in homes.items() if home in range(first, last + 1)]
    start_cost, least_mw = active.start_cost if starts else 0, active.bands[0][0]
    if starts and case.amended:
        start_cost = submission(case, meter.unit, day, min(starts)).start_cost  # sunk-start-cost
        least_mw = max(least_mw, case.min_load_mw[meter.unit])  # cost-limits
    block_mwh = max(sum(energy[i] for i in range(first, last + 1)), least_mw * HALF)
    tops = [sum(mw for mw, _ in active.bands[: n + 1]) for n in range(len(active.bands))]
    band = next((n for n, top in enumerate(tops) if 2 * energy[t] <= top), -1)
    return round_to((active.bands[band][1] + start_cost / block_mwh) / meter.mlf, 2)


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
            price = min(price, PRICE_CAP) if case.amended else price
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
