"""Whatever two participants in league lawfully send, and whenever, these hold for everyone else.

`NTEM_TEST_SEEDS=40` tries more seeds.
"""

import csv
import os
import shutil
from collections import Counter
from contextlib import suppress
from decimal import Decimal
from random import Random

import pytest

import ntem_capacity.service as capacity
import ntem_disputes.service as disputes
import ntem_offer_intake.service as offers
import ntem_settlement.service as settlement
from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.script import Cue, play
from ntem_cli.storage import Scratch
from ntem_common.actors import Role
from ntem_common.errors import Refused
from ntem_common.events.capacity import CapacityBalanced
from ntem_common.events.dispatch import DispatchLogged
from ntem_common.events.metering import DayMetered
from ntem_common.events.offers import GeneratorOfferReceived
from ntem_common.events.settlement import DaySettled
from ntem_common.market.time import DAY, INTERVAL, day_end, day_start, interval_of
from ntem_disputes.commands import declare_error
from ntem_settlement.commands.procurement import open_tender
from ntem_settlement.views.days import LEDGER
from tests.api.roles import expected_roles
from tests.compatibility.cases import do
from tests.self_interest.ring import MOVES, Ring
from tests.support import ROOT, assert_replays, edit

D = Decimal
SEEDS = range(int(os.environ.get("NTEM_TEST_SEEDS", "1")))
MARKETS = [
    ("ntem", "GENB", "SHOP"),
    ("ntem", "GENA", "HOST"),
    ("ntem-transitional", "GENB", "HOST"),
    ("ancillary-services", "PEAK", "SHOP"),
    ("intem-2016", "GENA", "SHOP"),
    ("intem-2020", "GENB", "SHOP"),
]
MAKE_WHOLE = ("make_whole", "inertia", "network_support")
MOVES_EACH_TIME = 15


def unless_overtaken(cue):
    """The folder's own offers are refused once the ring has sent a higher version."""

    def perform(market):
        with suppress(Refused):
            cue.perform(market)

    return Cue(cue.at, perform)


class Trial:
    """The ring acts before the gate, after it, perhaps during the day, and once it is settled."""

    def __init__(self, folder, generator, retailer, seed, during=True):
        self.folder, self.seed, self.market = folder, seed, Market(Scratch())
        span, cues = read_folder(folder)
        self.day, self.begun = span.last, Random(seed).randint(1, 47)
        starts = day_start(self.day)
        times = {"early": starts - 6 * DAY, "late": starts - INTERVAL}
        times |= {"during": starts + (self.begun - 0.5) * INTERVAL} if during else {}

        def join(market):
            self.ring = Ring(market, self.day, generator, retailer)
            tender = {"tender": "T", "service": "contingency_raise", "mw": 5, "closes_at": starts}
            do(market, settlement, open_tender, first_day=self.day, last_day=self.day, **tender)

        acts = (Cue(at, lambda _, name=name: self.act(name)) for name, at in times.items())
        own = f"offers/{generator.lower()}"
        cues = [unless_overtaken(e) if e.place.startswith(own) else e for e in cues]
        play(self.market, [*cues, Cue(times["early"], join), *acts])

    def act(self, phase):
        self.ring.act(Random(f"{self.seed} {phase}"), MOVES_EACH_TIME)

    @property
    def settled(self):
        return self.market.history(settlement.SERVICE).latest(DaySettled, self.day)

    def others(self, rows):
        return [each for each in rows if each.participant not in self.ring.members]

    @property
    def untouched(self):
        """The intervals before it acted. An offer that formalises a notice counts from that."""
        received = self.market.history(offers.SERVICE).all(GeneratorOfferReceived, self.day)
        notices = (e.revision.notice_at for e in received if e.revision and e.revision.notice_at)
        return min([self.begun, *(interval_of(self.day, each) - 1 for each in notices)])

    def others_until(self, interval):
        """Contracts are for whole days. A cost counts from the next interval."""
        balanced = self.market.history(capacity.SERVICE).latest(CapacityBalanced, self.day)
        rows = self.others([*self.settled.energy, *(balanced.imbalances if balanced else ())])
        contracted = [each.contracted_mwh for each in self.others(self.settled.energy)]
        return contracted, [each for each in rows if each.interval <= interval]

    def others_charges(self):
        history = self.market.history(settlement.SERVICE)
        last = {(kind, each.day): each for kind in LEDGER for each in history.all(kind)}
        return {name: self.others(each.charges) for name, each in last.items()}

    def table(self, name):
        with (self.folder / name).open() as file:
            return list(csv.DictReader(file))


def a_begun_day_stands(trial, quiet):
    assert trial.others_until(trial.untouched) == quiet.others_until(trial.untouched)


def an_ended_day_stands(trial):
    """Once any out-of-hours notice has lapsed. Until then it may be formalised."""
    trial.market.advance_to(day_end(trial.day) + 5 * DAY)
    error = {"error": "ERROR", "description": "x", "start": day_start(trial.day) + INTERVAL}
    do(trial.market, disputes, declare_error, end=error["start"] + 4 * INTERVAL, **error)
    before = trial.others_charges()
    trial.act("after")
    assert trial.others_charges() == before


def prices_are_within_limits(trial):
    assert -1000 <= min(trial.settled.prices) <= max(trial.settled.prices) <= 10_000


def no_impossible_cost_is_paid(trial):
    """From the folder's own costs: half as much again, and $20, and a start only if it ran."""
    if not (trial.folder / "submissions.csv").exists():
        return
    history, settled = trial.market.history(settlement.SERVICE), trial.settled
    units, log = history.latest(DayMetered, trial.day).units, history.all(DispatchLogged, trial.day)
    least_mw = {row["unit"]: D(row["min_stable_mw"]) for row in trial.table("units.csv")}
    dearest, most = D(0), Counter()
    for row in trial.table("submissions.csv"):
        costs = (
            D(cost)
            for name, cost in row.items()
            if name.startswith("band") and cost and "cost" in name
        )
        band, start = max(costs) * D("1.5") + 20, D(row.get("start_cost") or 0) * D("1.5")
        unit = units[row["unit"]]
        starts = sum((e.unit, e.kind) == (row["unit"], "start") for e in log)
        dearest = max(dearest, (band + (start and start / (least_mw[row["unit"]] / 2))) / unit.mlf)
        sent = [(mwh, price) for mwh, price in zip(unit.sent_out_mwh, settled.prices, strict=True)]
        most[unit.participant] += start * starts * any(unit.sent_out_mwh)
        most[unit.participant] += sum(mwh * max(band - price * unit.mlf, 0) for mwh, price in sent)
    assert max(settled.prices) <= dearest + D("0.01")
    for who in trial.ring.members:
        own = (each for each in settled.charges if each.participant == who)
        assert sum(each.amount for each in own if each.line in MAKE_WHOLE) <= most[who] + 1


def the_residue_is_only_losses(trial):
    """What retailers are metered for beyond what generators are, in the folder's expected files."""
    roles = {row["participant"]: row["role"] for row in trial.table("participants.csv")}
    rows = [e for e in trial.table("expected/energy.csv") if e["trading_day"] == str(trial.day)]
    losses = sum(
        D(row["metered_mwh"])
        * (1 if roles[row["participant"]] == "retailer" else -1)
        * trial.settled.prices[int(row["interval"]) - 1]
        for row in rows
    )
    residue = sum(each.amount for each in trial.settled.charges if each.line == "residue")
    assert abs(residue - losses) <= D("0.005") * len(rows)


def scenario(name):
    return ROOT / "tests" / "scenarios" / name


def test_the_ring_makes_every_write_that_a_trader_may():
    routes = {
        route
        for route, roles in expected_roles().items()
        if roles & {Role.GENERATOR, Role.RETAILER} and not route.startswith("GET")
    }
    access = ("/sign-in/", "/identity/", "/approvals/")
    routes = {each for each in routes if not any(part in each for part in access)}
    the_same_or_no_money = ("/workbooks", "/files", "/mail", "/previews/readings")
    assert {each for each in routes if not each.endswith(the_same_or_no_money)} == MOVES.keys()


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("name", "generator", "retailer"), MARKETS)
def test_lawful_calls_leave_others_money_alone(name, generator, retailer, seed):
    trial, quiet = (Trial(scenario(name), generator, retailer, seed, d) for d in (True, False))
    with trial.market, quiet.market:
        a_begun_day_stands(trial, quiet)
        an_ended_day_stands(trial)
        prices_are_within_limits(trial)
        no_impossible_cost_is_paid(trial)
        if (trial.folder / "expected" / "energy.csv").exists():
            the_residue_is_only_losses(trial)
        assert trial.ring.taken.total() >= 5
        assert_replays(trial.market)


@pytest.mark.slow
@pytest.mark.parametrize(
    "holds", [an_ended_day_stands, prices_are_within_limits, no_impossible_cost_is_paid]
)
def test_without_the_amendments_they_do_not(holds, tmp_path):
    folder = shutil.copytree(scenario("ntem"), tmp_path / "folder")
    edit(folder / "market.toml", "name =", "amendments = []\nname =")
    with pytest.raises(AssertionError):
        for seed in range(20):
            trial = Trial(folder, "GENB", "SHOP", seed)
            with trial.market:
                holds(trial)
