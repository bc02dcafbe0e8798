"""Who may send a reading, and what a file's receipt says that it did."""

from collections import Counter
from datetime import timedelta
from decimal import Decimal
from functools import partial
from random import Random

import pytest

import ntem_metering.service as metering
import ntem_standing_data.service as standing
from ntem_common.actors import Actor
from ntem_common.changes import Changes
from ntem_common.errors import Refused
from ntem_common.events.metering import FileEffect, MeterDataClosed
from ntem_common.events.standing import ClockAdvanced
from ntem_metering import commands
from ntem_metering.formats import mdff
from ntem_metering.rules.corrections import Comparison
from ntem_metering.rules.precedence import Version, merge
from ntem_metering.rules.remarks import Remarks
from ntem_standing_data.commands.register import advance_clock, record
from tests.metering.meters import (
    GENERATOR,
    HOUSE,
    MON,
    SHOP,
    SUN,
    THU,
    TUE,
    WED,
    WEEK,
    Metered,
    channel,
    file,
    point,
    read,
    row,
    with_gap,
)
from tests.support import client

FILES = "/v1/metering/files"
EARLY, SENT, LATER = "20250305010000", "20250305020000", "20250305030000"


@pytest.fixture
def market():
    """The clock stands at 04:00 on 5 March. SHOP's provider is MDP1; HOUSE has none."""
    with Metered(point(HOUSE, "RETB")) as opened:
        providers = [
            {"participant": name, "name": name, "role": "meter_data_provider"}
            for name in ("MDP1", "MDP2")
        ]
        shop = point(SHOP, "RETA", provider="MDP1")
        opened.register(participants=providers, connection_points=[shop])
        yield opened


def day_of(nmi, kwh, day=MON, quality="A", updated=SENT, **options):
    return f"{channel(nmi, **options)}\n{row(day, kwh, quality, updated)}"


def post(api, *lines, **query):
    return api.post(FILES, files={"file": ("f", file(*lines))}, params=query)


def send_as(market, name, *lines):
    actor = Actor(name=name, role="meter_data_provider", participant=name)
    execute = partial(market.execute, metering.SERVICE, actor=actor)
    return commands.upload(execute, "f", file(*lines))


def said(accepted):
    return [str(each) for each in accepted.warnings]


class TestOwnMeters:
    @pytest.mark.parametrize(("amended", "settled_mwh"), [(False, "2"), (True, "0.5")])
    def test_a_strangers_reading_dated_2099(self, market, amended, settled_mwh):
        market.register(parameters=[{"name": "own-meters", "value": amended, "first_day": THU}])
        market.generate()
        stranger, own = (client(market, "meter_data_provider", n) for n in ("MDP2", "MDP1"))
        post(own, *(day_of(SHOP, 1000, day) for day in WEEK))
        answer = post(stranger, day_of(SHOP, 2000, updated="20990101000000"))
        correction = post(own, day_of(SHOP, 500, updated=LATER)).json()
        market.close_off()
        assert answer.status_code == (422 if amended else 200)
        assert market.served(MON)[0] == Decimal(settled_mwh)
        assert correction["effect"]["kept"] == (0 if amended else 48)

    def test_only_anothers_channels_are_refused_and_their_provider_can_send_the_file(self, market):
        lines = day_of(SHOP, 1), day_of(HOUSE, 1), read(SHOP, "20250101000000", "20250201000000", 9)
        partly = send_as(market, "MDP2", *lines)
        assert (partly.nmis, partly.readings, partly.effect.new) == (1, 48, 48)
        assert [each.place for each in partly.faults] == [
            f"f, line 3, channel E1 of {SHOP} on 2025-03-03",
            f"f, line 6, register 11 of {SHOP} to 2025-02-01",
        ]
        assert send_as(market, "MDP1", *lines).effect == FileEffect(new=49, unchanged=48)
        send_as(market, "MDP2", *lines)
        assert len(market.history(metering.SERVICE).all(type(partly))) == 2

    def test_a_provider_sends_for_its_own_days_and_the_operator_for_any(self, market):
        switched = point(SHOP, "RETA", provider="MDP2", first_day=MON, last_day=MON)
        only_monday = point("2500000009", "RETA", provider="MDP1", first_day=MON, last_day=MON)
        market.register(connection_points=[switched, only_monday])
        three_days = [day_of(nmi, 1, d) for nmi in (SHOP, "2500000009") for d in (SUN, MON, TUE)]
        assert list(send_as(market, "MDP2", *three_days).chunks) == [MON]
        assert market.send(*three_days).readings == 6 * 48

    def test_an_update_time_may_be_two_days_after_receipt_over_the_api(self, market):
        operator = client(market, "market_operator")
        assert post(operator, day_of(HOUSE, 1, updated="20250307040000")).status_code == 200
        late = day_of(HOUSE, 2, updated="20250307040001")
        assert "update time is after 2025-03-07 04:00:00" in post(operator, late).json()["detail"]
        assert market.send(late).effect == FileEffect(replaced=48)

    def test_a_file_is_judged_by_all_that_was_acknowledged_before_it(self, market):
        """Metering has read neither the change of provider nor the clock's move when it comes."""
        api = client(market, "meter_data_provider", "MDP2")
        switched = point(SHOP, "RETA", provider="MDP2", first_day=MON)
        market.execute(standing.SERVICE, record, Changes(connection_points=[switched]))
        market.execute(standing.SERVICE, advance_clock, ClockAdvanced(to="2025-03-09T04:00"))
        answer = post(api, day_of(SHOP, 1), day_of(HOUSE, 1, updated="20250309010000")).json()
        assert (answer["status"], answer["effect"]["new"]) == ("accepted", 96)

    def test_a_file_with_nothing_left_is_refused(self, market):
        with pytest.raises(Refused, match="only the NMI's registered meter data provider"):
            send_as(market, "MDP2", day_of(SHOP, 1))


class TestEffect:
    @pytest.mark.parametrize(
        ("quality", "updated", "why"),
        [
            ("A", EARLY, "has a later update time"),
            ("A", SENT, "has the same update time"),
            ("E52", LATER, "an estimate never replaces"),
            ("N", LATER, "a null never replaces"),
        ],
    )
    def test_a_correction_that_loses_is_told_why(self, market, quality, updated, why):
        market.send(day_of(SHOP, 5))
        accepted = market.send(day_of(SHOP, 0, MON, quality, updated))
        (warning,) = accepted.warnings
        assert accepted.effect == FileEffect(kept=48)
        assert why in warning.cause
        assert warning.place.endswith("on 2025-03-03, against one updated 2025-03-05 02:00:00")

    def test_each_reading_is_counted_once_in_a_dry_run_too(self, market):
        """Of 48: the gap of 4 is filled, 10 others change, and 34 do not. Tuesday is new."""
        api = client(market, "meter_data_provider", "MDP1")
        post(api, channel(SHOP), with_gap(MON, 5, 1, 4).replace("20250310000000", SENT))
        lines = day_of(SHOP, [6] * 14 + [5] * 34, updated=LATER), day_of(SHOP, 5, TUE)
        tried, done = post(api, *lines, dry_run=True).json(), post(api, *lines).json()
        expected = {"new": 52, "replaced": 10, "unchanged": 34, "kept": 0}
        assert tried["effect"] == done["effect"] == api.get(FILES).json()[0]["effect"] == expected
        assert (tried["dry_run"], tried["notes"][1:]) == (True, done["notes"])
        assert "52 are new, 10 replace earlier ones" in done["notes"][0]

    def test_accumulation_reads(self, market):
        def january(nmi, kwh, updated):
            return read(nmi, "20250101000000", "20250201000000", kwh, updated=updated)

        market.send(*(january(nmi, 9, SENT) for nmi in (SHOP, HOUSE, GENERATOR)))
        accepted = market.send(
            january(SHOP, 9000, LATER),
            january(HOUSE, 8, EARLY),
            january(GENERATOR, 9, LATER),
            read(SHOP, "20250201000000", "20250301000000", 9),
        )
        assert accepted.effect == FileEffect(new=1, replaced=1, unchanged=1, kept=1)
        assert ["factor of 10" in said(accepted)[0], "later update" in said(accepted)[1]] == [1, 1]

    def test_a_file_that_arrives_meanwhile_is_taken_into_account(self, market):
        def execute(command, request):
            if command is commands.store:
                market.send(day_of(SHOP, 5, updated=LATER))
            market.execute(metering.SERVICE, command, request)

        assert commands.upload(execute, "f", file(day_of(SHOP, 4))).effect == FileEffect(kept=48)

    def test_many_losers_are_counted_and_ten_are_named(self, market):
        days = [MON - timedelta(days=n) for n in range(25)]
        market.send(*(day_of(SHOP, 5, day) for day in days))
        accepted = market.send(*(day_of(SHOP, 4, day, updated=EARLY) for day in days))
        assert (len(accepted.warnings), accepted.warnings[-1].place) == (11, "f, and 15 more")

    @pytest.mark.parametrize("seed", range(3))
    def test_judging_like_channels_together_agrees_with_judging_each(self, seed):
        pick = Random(seed).choice

        def blocks():
            lines = []
            for nmi in (f"25000001{n:02}" for n in range(100) if pick([0, 1, 1])):
                minutes = pick([30, 30, 15])
                kwh = pick([[4, 4], [2, 6], [6, 2], [3, 3]]) * (720 // minutes)
                plain = row(MON, kwh, pick(["A", "A", "E52"]), pick([SENT, LATER]))
                lines += [channel(nmi, minutes=minutes), pick([plain, with_gap(MON, kwh, 3, 8)])]
            return list(mdff.read("f", file(*lines)).blocks())

        def versions(some, nmi):
            rows = ((b, r) for b in some for r, each in enumerate(b.columns["nmi"]) if each == nmi)
            return [Version(*each) for each in rows]

        earlier, sent, expected = [*blocks(), *blocks()], blocks(), Counter()
        for nmi in (nmi for block in sent for nmi in block.columns["nmi"]):
            olds, (new,) = versions(earlier, nmi), versions(sent, nmi)
            mine, winners = new.series(), merge([*olds, new]).source
            before = merge(olds).series.at(len(winners)) if olds else mine.null(len(winners))
            parts = len(winners) // len(mine)
            for i in range(len(mine)):
                old = before.readings[i * parts : (i + 1) * parts].sum(), before.quality[i * parts]
                if old[1] == b"N":
                    expected["new"] += 1
                elif old == (mine.readings[i], mine.quality[i]):
                    expected["unchanged"] += 1
                else:
                    expected["replaced" if winners[i * parts] == len(olds) else "kept"] += 1
        comparison = Comparison(Remarks("f"), Decimal(10))
        comparison.add_day(sent, earlier)
        assert len(expected) == 4
        assert comparison.effect == FileEffect(**expected)


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        # The one unit has 40 MW, so 1.5 times its capacity is 30,000 kWh in half an hour.
        (day_of(GENERATOR, 30_000, suffix="B1"), None),
        (day_of(GENERATOR, 30_001, suffix="B1"), "far above its unit's capacity"),
        (day_of(SHOP, 30_001), "more than all units can supply"),
        (day_of(SHOP, 30_001, suffix="Q1", uom="kVArh"), None),
        (read(SHOP, "20250101000000", "20250102000000", 1_440_001), "more than all units"),
        (day_of(SHOP, 1, WED), None),
        (day_of(SHOP, 1, WED + timedelta(days=1)), "its day has not come"),
        (day_of("2500000009", 1), "is held"),
        (day_of(HOUSE, 99, updated=LATER), None),
        (day_of(HOUSE, 100, updated=LATER), "differ by a factor of 10"),
        (day_of(HOUSE, 0, updated=LATER), "differ by a factor of 10"),
    ],
)
def test_an_implausible_reading_counts_with_a_warning(market, line, warning):
    market.send(day_of(HOUSE, 10))
    accepted = market.send(line)
    assert [warning in each for each in said(accepted)] == ([True] if warning else [])
    assert not accepted.faults


def test_a_close_off_says_which_days_it_forces(market):
    def close(first, last):
        request = MeterDataClosed(first_day=first, last_day=last)
        return market.execute(metering.SERVICE, commands.close_off, request)

    assert "waited for meter data: 4, from 2025-02-27 to" in close("1990-01-01", SUN).notes[0]
    assert "does not trade" in close("2024-03-03", "2024-03-04").warnings[0].cause
