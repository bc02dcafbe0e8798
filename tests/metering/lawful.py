"""One true load, and a seeded way to write it that a meter data provider might have chosen."""

from decimal import Decimal
from itertools import groupby, pairwise
from random import Random

from tests.metering.meters import file

SLOTS = 288
WH_IN = {"Wh": 1, "kWh": 1000, "MWh": 10**6}
ESTIMATED, SUBSTITUTED, READ, REISSUED = (f"2025032{n}000000" for n in range(4))


def true_load(random, days):
    """Wh in each five minutes, by direction. The site stands idle now and then."""
    slots = range(len(days) * SLOTS)
    idle_from = random.choice(slots)
    idle = range(idle_from, idle_from + random.choice([0, 20, 400]))
    load = {"E": [random.randrange(1, 90_000) * (slot not in idle) for slot in slots]}
    if random.random() < 0.5:
        load["B"] = [random.randrange(30_000) * (84 <= slot % SLOTS < 216) for slot in slots]
    return load


def net_mwh(load, day_number):
    """Import less export in each interval of a trading day."""
    starts = (day_number * SLOTS + 48 + 6 * interval for interval in range(48))
    signs = {"E": 1, "B": -1}
    wh = (sum(signs[way] * sum(each[s : s + 6]) for way, each in load.items()) for s in starts)
    return tuple(Decimal(each) / 10**6 for each in wh)


def written(seed, nmi, load, days):
    """Files, in the order in which they arrive."""
    random = Random(seed)
    records = list(_Provider(random, nmi, load, days).records())
    random.shuffle(records)
    cuts = sorted(random.sample(range(1, len(records)), random.randrange(3)))
    parts = [records[a:b] for a, b in pairwise([0, *cuts, len(records)])]
    parts += [random.sample(records, 2)] * random.randrange(2)
    random.shuffle(parts)
    return [file(*part, created=f"2025032{random.randrange(10)}0000") for part in parts]


class _Provider:
    def __init__(self, random, nmi, load, days):
        self.random, self.nmi, self.load, self.days = random, nmi, load, days
        self.listing = random.choice(["own", "both on the day", "all throughout"])
        self.same_suffix = random.random() < 0.2
        self.padding = "N" if self.same_suffix else random.choice(["N", "N", "F14", "A"])
        step = 6 if self.same_suffix else random.choice([1, 6, SLOTS])
        exchange_days = sorted(random.sample(range(1, len(days)), random.randrange(3)))
        exchanges = [day * SLOTS + random.randrange(0, SLOTS, step) for day in exchange_days]
        self.meters = [range(*ends) for ends in pairwise([0, *exchanges, len(days) * SLOTS])]

    def records(self):
        for number, life in enumerate(self.meters):
            for way in self.load:
                for day in range(life.start // SLOTS, (life.stop - 1) // SLOTS + 1):
                    yield self.day(number, way, day, "A", READ)
                    if self.random.random() < 0.2:
                        flag, time = self.random.choice([("S14", SUBSTITUTED), ("E52", REISSUED)])
                        yield self.day(number, way, day, flag, time, times=3)
            if self.listing != "all throughout" and self.random.random() < 0.5:
                yield from self.forward_estimates(number)

    def forward_estimates(self, number):
        """Made before anyone knew that the meter would go."""
        for day in range(-(-self.meters[number].start // SLOTS), len(self.days)):
            for way in self.load:
                head = self.head(number, way, [number], "kWh", 30)
                yield f"{head}\n300,{self.days[day]:%Y%m%d},{'77,' * 48}E52,,,{ESTIMATED},"

    def day(self, number, way, day, flag, updated, times=1):
        minutes, uom = self.random.choice([5, 10, 15, 30]), self.random.choice(list(WH_IN))
        life, size = self.meters[number], minutes // 5
        slots = [range(s, s + size) for s in range(day * SLOTS, (day + 1) * SLOTS, size)]
        own = [[slot for slot in interval if slot in life] for interval in slots]
        values = [
            Decimal(times * sum(self.load[way][s] for s in each)) / WH_IN[uom] for each in own
        ]
        padding = self.padding if flag == "A" else "N"
        flags = [(key, len(list(run))) for key, run in groupby(flag if e else padding for e in own)]
        today = [
            n
            for n, e in enumerate(self.meters)
            if e.start <= slots[-1][-1] and slots[0][0] < e.stop
        ]
        listed = {"own": [number], "both on the day": today}.get(
            self.listing, range(len(self.meters))
        )
        readings = ",".join(f"{each:f}" for each in values)
        method = "V" if flags[1:] else flags[0][0]
        lines = [
            self.head(number, way, listed, uom, minutes),
            f"300,{self.days[day]:%Y%m%d},{readings},{method},,,{updated},",
        ]
        last = 0
        for quality, length in flags if flags[1:] else ():
            lines.append(f"400,{last + 1},{(last := last + length)},{quality},,")
        return "\n".join(lines)

    def head(self, number, way, listed, uom, minutes):
        def suffix(way, number):
            return f"{way}{1 if self.same_suffix else number + 1}"

        configuration = "".join({suffix(w, n): 0 for n in listed for w in self.load})
        return (
            f"200,{self.nmi},{configuration},1,{suffix(way, number)},N1,M{number},{uom},{minutes},"
        )
