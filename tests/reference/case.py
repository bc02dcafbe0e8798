"""A random three-day market that crosses the end of a month, and its folder.

Time is counted in half hours from 04:00 on the first day; `minute` counts from there too.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from random import Random

OPENS = datetime.fromisoformat("2025-04-29 04:00")
DAYS = range(3)
HALF_HOURS = range(-8, 48 * len(DAYS) + 40)
GENERATORS, RETAILERS, HOST = ["GA", "GB"], ["RA", "RB", "RC"], "RB"
PER_MWH = {"Wh": 10**6, "kWh": 10**3, "MWh": 1}


@dataclass
class Meter:
    nmi: str
    holders: list  # by day
    unit: str
    mlf: Fraction
    dlf: Fraction
    export_mwh: dict  # by half hour


@dataclass
class Submission:
    unit: str
    day: int | None
    minute: int | None
    start_cost: int
    bands: list


def text(number):
    return "" if number is None else f"{Decimal(number.numerator) / number.denominator:f}"


def day_text(day):
    return "" if day is None else f"{OPENS + timedelta(days=day):%Y-%m-%d}"


def time_text(minute):
    return "" if minute is None else f"{OPENS + timedelta(minutes=minute):%Y-%m-%d %H:%M}"


class Case:
    def __init__(self, seed, amended=True):
        self.amended = amended
        self.random = random = Random(seed)
        self.units = {f"U{n}": GENERATORS[n % 2] for n in range(random.randint(2, 5))}
        self.min_load_mw = {unit: random.choice([6, 10, 14]) for unit in self.units}
        self.meters = [self._unit_meter(n, unit) for n, unit in enumerate(self.units)]
        self.meters += [self._load_meter(n) for n in range(10, 14)]
        self.submissions = [each for unit in self.units for each in self._submissions(unit)]
        self.starts = sorted(
            {
                (meter.unit, (t - random.randint(0, 3)) * 30 + random.choice([0, 10, 29]))
                for meter in self.meters[: len(self.units)]
                for t in range(-2, 48 * len(DAYS))
                if meter.export_mwh[t] > 0 >= meter.export_mwh[t - 1] and random.random() < 0.8
            }
        )
        self.constraints = [
            (random.choice(list(self.units)), start, start + random.choice([10, 30, 200, 900]))
            for start in random.sample(range(-200, 4300, 10), 10)
        ]
        self.contracts = [
            ("GA", "RB", "fixed", Fraction(random.randint(1, 400), 10), "", 0, 2),
            ("GB", "RA", "fixed", Fraction(random.randint(1, 60), 10), "", 1, random.randint(1, 2)),
            ("GA", "RA", "follows_unit", None, "U0", 0, 2),
            ("GB", random.choice(RETAILERS), "follows_load", None, "", random.randint(0, 1), 2),
        ]
        self.rates = [
            (service, random.choice(GENERATORS), Fraction(random.randint(1, 300), 100))
            for service in ("regulating", "contingency_raise", "black_start")
        ]

    def _factor(self):
        return Fraction(self.random.choice([10_000, self.random.randint(9_300, 10_700)]), 10_000)

    def _unit_meter(self, number, unit):
        """Often exactly on a band's edge, barely producing, or drawing auxiliary load."""
        random, running, export = self.random, True, {}
        for t in HALF_HOURS:
            running ^= random.random() < (0.4 if t % 48 in (46, 47, 0, 1) else 0.1)
            choices = (
                [5 * 10**6, 10**7, 60_000, random.randint(1, 18 * 10**6)] if running else [0, -900]
            )
            export[t] = Fraction(random.choice(choices), 10**6)
        return Meter(
            f"25000001{number:02}", [self.units[unit]] * 3, unit, self._factor(), None, export
        )

    def _load_meter(self, number):
        export = {t: Fraction(self.random.randint(-1_500_000, 300_000), 10**6) for t in HALF_HOURS}
        holders = [self.random.choice(RETAILERS) for _ in DAYS]
        return Meter(f"25000001{number}", holders, "", self._factor(), self._factor(), export)

    def _submissions(self, unit):
        random = self.random
        times = [(None, None), *((day, None) for day in DAYS if random.random() < 0.3)]
        times += [
            (day, day * 1440 + m) for day in DAYS for m in random.sample(range(0, 1440, 10), 2)
        ]
        for day, minute in times:
            if minute is None or random.random() < 0.3:
                costs = sorted(Fraction(random.choice([70, 80, 90.25, 120.5])) for _ in range(3))
                bands = list(zip(map(Fraction, (10, 10, 8)), costs, strict=True))
                start_cost = random.choice([0, 333, 1500, 1500, 90_000])
                yield Submission(unit, day, minute, start_cost, bands[: random.randint(2, 3)])

    def write(self, folder):
        (folder / "meter_data").mkdir(parents=True)
        for name, lines in self._files().items():
            (folder / name).write_text("\n".join(lines) + "\n")
        return folder

    def _files(self):
        roles = dict.fromkeys(GENERATORS, "generator") | dict.fromkeys(RETAILERS, "retailer")
        bands = ",".join(f"band{n}_mw,band{n}_cost" for n in (1, 2, 3))
        return {
            "market.toml": [
                f'first_day = {day_text(0)}\nlast_day = {day_text(2)}\nhost_retailer = "{HOST}"',
                "" if self.amended else "amendments = []",
                '[[rules]]\nfrom = 2024-07-01\nset = "ntem-transitional"',
                *(
                    f'[[ancillary_rates]]\nservice = "{service}"\nprovider = "{provider}"\n'
                    f"dollars_per_mwh = {text(rate)}"
                    for service, provider, rate in self.rates
                ),
            ],
            "participants.csv": [
                "participant,name,role,registered_on",
                *(f"{name},{name},{role},2020-01-01" for name, role in roles.items()),
            ],
            "units.csv": [
                "unit,participant,zone,technology,frame,min_stable_mw,base_max_mw",
                *(
                    f"{unit},{owner},darwin,gas,no,{self.min_load_mw[unit]},24"
                    for unit, owner in self.units.items()
                ),
            ],
            "connection_points.csv": [
                "nmi,participant,unit,mlf,dlf,from,to",
                *(
                    f"{m.nmi},{m.holders[d]},{m.unit},{text(m.mlf)},{text(m.dlf)},"
                    f"{day_text(d)},{day_text(d)}"
                    for m in self.meters
                    for d in DAYS
                ),
            ],
            "contracts.csv": [
                "contract,seller,buyer,kind,mw,unit,from,to",
                *(
                    f"C{9 - n},{seller},{buyer},{kind},{text(mw)},{unit},"
                    f"{day_text(a)},{day_text(b)}"
                    for n, (seller, buyer, kind, mw, unit, a, b) in enumerate(self.contracts)
                ),
            ],
            "submissions.csv": [
                f"unit,trading_day,received_at,cause,start_cost,{bands}",
                *(
                    f"{s.unit},{day_text(s.day)},{time_text(s.minute)},fuel,{s.start_cost},"
                    + ",".join(f"{text(mw)},{text(cost)}" for mw, cost in s.bands)
                    for s in self.submissions
                ),
            ],
            "dispatch_log.csv": [
                "unit,kind,start,end,reason",
                *(f"{unit},start,{time_text(minute)},,energy" for unit, minute in self.starts),
                *(
                    f"{unit},constrained,{time_text(start)},{time_text(end)},security"
                    for unit, start, end in self.constraints
                ),
            ],
            "meter_data/all.csv": [
                "100,NEM12,202505040600,MDP,MO",
                *(line for meter in self.meters for line in self._channels(meter)),
                "900",
            ],
        }

    def _channels(self, meter):
        minutes, uom = self.random.choice([5, 15, 30]), self.random.choice(list(PER_MWH))
        for suffix, sign in (("B1", 1), ("E1", -1)):
            yield f"200,{meter.nmi},B1E1,{suffix},{suffix},N1,M1,{uom},{minutes},"
            for day in range(len(DAYS) + 1):
                readings = []
                for t in range(48 * day - 8, 48 * day + 40):
                    wh, parts = int(max(sign * meter.export_mwh[t], 0) * 10**6), 30 // minutes
                    readings += [wh // parts + (part < wh % parts) for part in range(parts)]
                values = ",".join(text(Fraction(wh * PER_MWH[uom], 10**6)) for wh in readings)
                yield f"300,{day_text(day).replace('-', '')},{values},A,,,20250504050000,"
