"""Small random systems, and what tripping each part of one would do. Nothing here is ntem's."""

from dataclasses import dataclass
from itertools import product
from random import Random

RELIEF_MW = 1
STEAM_RATIO = 0.5
ROUNDING_MW = 0.02


@dataclass(frozen=True)
class Machine:
    name: str
    kind: str
    low: int
    high: int
    cost: int
    south: bool = False
    frame: bool = False
    turbine: bool = False


@dataclass(frozen=True)
class System:
    machines: list[Machine]
    darwin_mw: int
    south_mw: int
    line_mw: int
    """Zero while the line is out."""
    standing_mw: int
    feeder: frozenset[str]
    feeder_mw: int
    """The most that the units on the feeder may give together."""

    def flow(self, mw):
        return sum(mw[each.name] for each in self.machines if each.south) - self.south_mw

    def steam_fed(self, mw, but=None):
        return STEAM_RATIO * sum(mw[m.name] for m in self.machines if m.turbine and m.name != but)

    def serves(self, mw):
        return (
            abs(sum(mw.values()) - self.darwin_mw - self.south_mw) < ROUNDING_MW
            and abs(self.flow(mw)) < self.line_mw + ROUNDING_MW
            and sum(mw[name] for name in self.feeder) < self.feeder_mw + ROUNDING_MW
            and mw.get("STEAM", 0) < self.steam_fed(mw) + ROUNDING_MW
        )

    def headroom(self, mw):
        return {
            m.name: m.high - mw[m.name] for m in self.machines if m.kind == "gas" and mw[m.name]
        }

    def deliverable(self, mw, spare, south):
        """The most that can flow to a zone is the least cut: past the line, the feeder or both."""
        far = {each.name for each in self.machines if each.south != south}
        line = self.line_mw + (self.flow(mw) if south else -self.flow(mw))
        feeder = max(self.feeder_mw - sum(mw[name] for name in self.feeder), 0)
        cuts = [(0, set()), (line, far), (feeder, self.feeder), (line + feeder, far | self.feeder)]
        return min(room + sum(spare[n] for n in spare if n not in cut) for room, cut in cuts)

    def margins(self, mw, spare=None):
        """After the loss of each running unit, and of the line (None): what is left over."""
        spare = self.headroom(mw) if spare is None else spare
        relief = RELIEF_MW * sum(each.frame for each in self.machines if mw[each.name])
        found = {}
        for each in (each for each in self.machines if mw[each.name] > ROUNDING_MW):
            loss = mw[each.name]
            if each.turbine:
                loss += max(mw["STEAM"] - self.steam_fed(mw, but=each.name), 0)
            others = {name: room for name, room in spare.items() if name != each.name}
            helped = relief if self.line_mw or not each.south else 0
            found[each.name] = self.deliverable(mw, others, each.south) + helped - loss
        if self.flow(mw) > ROUNDING_MW:
            darwin = {m.name: spare.get(m.name, 0) for m in self.machines if not m.south}
            found[None] = self.deliverable(mw, darwin, False) + relief - self.flow(mw)
        return found

    def lacking(self, mw, spare=None):
        spare = self.headroom(mw) if spare is None else spare
        standing = self.deliverable(mw, spare, False) - self.standing_mw
        return max(0, -standing, *(-each for each in self.margins(mw, spare).values()))

    def cost(self, mw):
        return sum(each.cost * mw[each.name] for each in self.machines)

    def secure_schedules(self):
        """Of all those in whole MW."""
        names = [each.name for each in self.machines]
        levels = [{0, *range(each.low, each.high + 1)} for each in self.machines]
        whole = (mws for mws in product(*levels) if sum(mws) == self.darwin_mw + self.south_mw)
        every = (dict(zip(names, mws, strict=True)) for mws in whole)
        return [mw for mw in every if self.serves(mw) and not self.lacking(mw)]


def random_system(seed):
    random = Random(seed)

    def machine(name, kind="gas", **traits):
        low = 0 if kind == "solar" else random.randint(1, 2)
        usual = {"low": low, "high": low + random.randint(1, 4), "cost": random.randint(5, 60)}
        return Machine(name, kind, **usual | traits)

    machines = [machine(name, frame=random.random() < 0.3) for name in "AB"]
    machines.append(machine("K", south=True))
    if random.random() < 0.4:
        machines += [machine(name, turbine=True, high=4) for name in ("T1", "T2")]
        machines.append(machine("STEAM", "steam", low=1, high=4, cost=1))
    else:
        machines += [machine("C"), machine("L", south=True)]
        machines.append(machine("SUN", "solar", south=True, cost=0))
    on_feeder = random.sample([each.name for each in machines], random.choice([0, 2, 3]))
    return System(
        machines,
        darwin_mw=random.randint(3, 11),
        south_mw=random.randint(1, 3),
        line_mw=random.choice([0, 1, 2, 3, 4, 9]),
        standing_mw=random.randint(0, 3),
        feeder=frozenset(on_feeder),
        feeder_mw=random.randint(3, 7),
    )
