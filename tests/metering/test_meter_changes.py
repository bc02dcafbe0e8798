"""`channel-life`, `quality-order` and `check-digit`. Interval 1 is a day's ninth half hour."""

import shutil
from decimal import Decimal
from itertools import permutations

import pytest

import ntem_standing_data.service as standing
from ntem_cli.market import Market
from ntem_common.changes import Adoption
from ntem_common.errors import Refused
from ntem_common.events.standing import ConnectionPointRegistered
from ntem_metering.rules.precedence import claim, prevailing
from ntem_standing_data.commands.register import adopt_amendments
from tests.compatibility.markets import HERE, unpacked
from tests.metering.meters import (
    CHANGES,
    FRI,
    GENERATOR,
    HOUSE,
    MON,
    SAT,
    SHOP,
    SUN,
    THU,
    TUE,
    WEEK,
    Metered,
    channel,
    energy_line,
    file,
    mwh,
    point,
    read,
    row,
    run,
    steady,
    with_gap,
)
from tests.support import assert_replays, client, ntem

EARLIER, LATER = "20250201000000", "20250311000000"
BOTH = {"configuration": "E1E2"}


@pytest.fixture
def market():
    with Metered(point(SHOP, "RETA")) as opened:
        opened.generate()
        yield opened


def small(tmp_path, load):
    folder = shutil.copytree(CHANGES / "market", tmp_path / "folder")
    shutil.copy(CHANGES / "loads" / f"{load}.csv", folder / "meter_data")
    return folder


def kwh(market, day):
    return [each * 1000 for each in market.served(day)]


def estimates(nmi, value, days, suffix="E1", updated=EARLIER, **options):
    return "\n".join(
        [channel(nmi, suffix, **options), *(row(d, value, "E52", updated) for d in days)]
    )


@pytest.mark.parametrize("load", [each.stem for each in sorted(CHANGES.glob("loads/*"))])
def test_each_case_bills_one_mwh_an_interval_at_100_dollars(load, tmp_path):
    with run(small(tmp_path, load)) as market:
        assert energy_line(market, "RET") == (-4400 if load == "solar-added" else -4800)
        assert_replays(market)


@pytest.mark.parametrize(
    ("stored", "amendment", "before", "after"),
    [
        ("channel-life-solar-added", "channel-life", -2400, -4400),
        ("channel-life-exchanged-at-noon", "channel-life", -9600, -4800),
        ("channel-life-exchanged-tomorrow", "channel-life", -7200, -4800),
        ("channel-life-removed-meter", "channel-life", -9600, -4800),
        ("quality-order", "quality-order", -8800, -4800),
        ("check-digit", "check-digit", 0, -4800),
    ],
)
@pytest.mark.slow
def test_a_bill_of_release_0_1_changes_when_it_is_restated(
    stored, amendment, before, after, tmp_path
):
    with Market(unpacked(HERE / "0.1" / f"{stored}.sqlite.xz", tmp_path / "market")) as market:
        market.drain()
        assert energy_line(market, "RET") == before
        adoption = Adoption(names=[amendment], first_day=MON, restate=True, reason="Ruling 1")
        market.execute(standing.SERVICE, adopt_amendments, adoption)
        market.drain()
        assert energy_line(market, "RET") == after
        assert_replays(market)


class TestChannelLife:
    def test_nothing_is_substituted_before_the_first_reading_and_that_is_said(self, market):
        market.send(channel(SHOP), with_gap(MON, 5, 1, 24), row(TUE, 5))
        assert kwh(market, MON) == [0] * 16 + [5] * 32
        assert market.findings(MON) == [("not_live", SHOP, None, 1, 16, None)]
        assert market.findings(SAT) == [("no_data", SHOP, None, 1, 48, None)]

    def test_without_the_amendment_a_later_day_is_copied_back(self):
        with Metered(point(SHOP, "RETA"), amendments=[]) as market:
            market.generate()
            market.send(steady(SHOP, 5, [TUE]))
            assert set(kwh(market, THU)) == {5}

    def test_the_time_between_two_meters_is_a_gap_in_the_old_one(self, market):
        old = channel(SHOP), row(FRI, 2), with_gap(MON, 5, 21, 48)
        market.send(*old, channel(SHOP, "E2"), with_gap(MON, 7, 1, 26), row(TUE, 7))
        assert kwh(market, MON) == [5] * 12 + [2] * 6 + [7] * 30
        assert market.findings(MON) == [("like_day", SHOP, "E1", 13, 18, FRI)]

    def test_so_is_the_old_meter_s_last_morning_if_it_is_not_sent(self, market):
        new = channel(SHOP, "E2", minutes=5), with_gap(MON, [1] * 288, 1, 147), row(TUE, [1] * 288)
        market.send(steady(SHOP, 12, [FRI, SAT, SUN]), *new)
        # 12:00 to 12:15 at the old meter's 2 kWh in five minutes, and then three of 1 kWh.
        assert kwh(market, MON) == [12] * 16 + [9] + [6] * 31

    def test_a_gap_in_the_old_meter_before_the_exchange_is_still_one(self, market):
        morning = [4] * 12 + [""] + [4] * 11
        old = channel(SHOP), row(SUN, 4), row(MON, morning + [0] * 24)
        market.send(*old, channel(SHOP, "E2"), row(MON, [0] * 24 + [7] * 24), row(TUE, 7))
        assert kwh(market, MON) == [4] * 16 + [7] * 32

    @pytest.mark.parametrize("options", [{}, BOTH], ids=["listed alone", "listed together"])
    def test_a_new_meter_that_falls_silent_takes_the_old_one_s_past(self, market, options):
        old = channel(SHOP, **options), row(THU, 3), with_gap(FRI, 3, 25, 48)
        market.send(*old, channel(SHOP, "E2", **options), with_gap(FRI, 5, 1, 24))
        assert kwh(market, MON) == [3] * 16 + [5] * 24 + [3] * 8
        assert {suffix for _, _, suffix, *_ in market.findings(MON)} == {"E2"}

    @pytest.mark.parametrize("options", [{}, BOTH], ids=["listed alone", "listed together"])
    def test_one_of_two_channels_that_run_side_by_side_has_a_real_gap(self, market, options):
        first = channel(SHOP, **options), row(FRI, 2), row(SUN, 5), with_gap(MON, 5, 25, 48)
        market.send(*first, steady(SHOP, 1, WEEK, "E2", **options))
        assert kwh(market, MON) == [6] * 16 + [3] * 32

    def test_an_export_that_the_configuration_drops_is_not_substituted(self, market):
        solar = {"configuration": "E1B1"}
        export = channel(SHOP, "B1", **solar), row(SUN, 2), with_gap(MON, 2, 25, 48)
        market.send(steady(SHOP, 5, [SUN], **solar), steady(SHOP, 5, [MON, TUE]), *export)
        assert (kwh(market, MON), market.findings(MON)) == ([3] * 16 + [5] * 32, [])

    def test_estimates_stay_retired_after_the_new_meter_s_readings_end(self, market):
        market.send(steady(SHOP, 9, [THU]), estimates(SHOP, 9, WEEK[1:]))
        assert set(kwh(market, MON)) == {9}
        market.send(steady(SHOP, 4, [FRI], "E2"))
        assert set(kwh(market, MON)) == {4}
        assert [each[0] for each in market.findings(MON)] == ["retired"] * 2 + ["like_day"] * 2
        assert_replays(market)

    def test_correcting_the_old_meter_does_not_retire_the_new_one_s_estimates(self, market):
        market.send(estimates(SHOP, 4, [MON, TUE], "E2"))
        market.send(channel(SHOP), row(SAT, 9, updated=LATER), row(SUN, 9, updated=LATER))
        assert (set(kwh(market, MON)), market.findings(MON)) == ({4}, [])

    def test_an_estimate_stands_while_the_configuration_lists_its_channel(self, market):
        market.send(steady(SHOP, 9, [SUN]), estimates(SHOP, 9, [MON, TUE]))
        market.send(steady(SHOP, 1, [MON, TUE], "E2", **BOTH))
        assert set(kwh(market, MON)) == {10}

    @pytest.mark.parametrize("output", [0, 8000], ids=["while it is off", "while it runs"])
    def test_a_unit_s_exchange_pays_it_once_and_holds_nothing(self, output):
        with Metered() as market:
            old = channel(GENERATOR, "B1"), row(FRI, 9000), row(SUN, output)
            new = channel(GENERATOR, "B2"), with_gap(MON, output, 1, 24), row(TUE, output)
            market.send(*old, with_gap(MON, output, 25, 48), *new)
            totals = market.totals(MON)
        assert set(totals.units["G1"].sent_out_mwh) == {output / 1000}
        assert totals.missing_units == ()

    def test_a_unit_whose_readings_start_late_is_held_and_not_paid_for_the_time_before(self):
        with Metered() as market:
            market.send(channel(GENERATOR, "B1"), with_gap(MON, 8000, 1, 24), row(TUE, 8000))
            totals = market.totals(MON)
        assert totals.units["G1"].sent_out_mwh == mwh(0) * 16 + mwh(8) * 32
        assert totals.missing_units == ("G1",)


class TestRegisters:
    """Generation is flat, so a read's days are alike."""

    MARCH = "20250301040000"

    def taken(self, market, day):
        return sum(market.totals(day).accumulation_mwh["RETA"]) * 1000

    @pytest.mark.parametrize("configuration", ["12", ""], ids=["stated", "not stated"])
    def test_a_new_register_retires_the_old_one_s_estimate(self, market, configuration):
        market.send(read(SHOP, self.MARCH, "20250311040000", 1000, "E62", EARLIER))
        period = SHOP, "20250303040000", "20250304040000"
        market.send(read(*period, 30, suffix="12", configuration=configuration))
        assert [self.taken(market, day) for day in (SUN, MON, TUE)] == [100, 30, 30]
        assert ("retired", SHOP, "11", 1, 48, None) in market.findings(MON)
        assert_replays(market)

    def test_a_register_that_the_configuration_keeps_goes_on(self, market):
        both = {"configuration": "1141"}
        market.send(
            read(SHOP, self.MARCH, "20250304040000", 300, "E62", EARLIER, **both),
            read(SHOP, self.MARCH, "20250305040000", 40, suffix="41", **both),
        )
        assert [self.taken(market, day) for day in (MON, TUE)] == [110, 110]

    def test_one_that_it_drops_does_not(self, market):
        both, period = {"configuration": "1141"}, (SHOP, self.MARCH, "20250305040000")
        market.send(*(read(*period, 400, "E62", EARLIER, s, **both) for s in ("11", "41")))
        market.send(read(*period, 120))
        assert self.taken(market, MON) == 30

    def test_an_interval_meter_takes_over_at_noon_and_retires_the_estimate(self, market):
        market.send(
            read(SHOP, "20250303000000", "20250303120000", 24),
            read(SHOP, "20250303120000", "20250601000000", 9000, "E62", EARLIER),
        )
        market.send(channel(SHOP), with_gap(MON, 5, 1, 24))
        assert (self.taken(market, MON), kwh(market, MON)[:40]) == (16, [0] * 16 + [5] * 24)
        assert market.totals(TUE).accumulation_mwh == {}


class TestQualityOrder:
    @pytest.mark.parametrize(
        ("flags", "winner"),
        [
            ("EE", 1),
            ("SE", 0),
            ("FE", 0),
            ("FS", 0),
            ("FF", 1),
            ("FA", 1),
            ("SS", 1),
            ("FAS", 2),
            ("AFS", 1),
        ],
    )
    def test_in_order_of_update_whatever_the_order_of_arrival(self, flags, winner):
        versions = [
            row(MON, n + 1, f"{flag}{14 * (flag != 'A') or ''}", f"2025031{n}000000")
            for n, flag in enumerate(flags)
        ]
        with Metered(point(SHOP, "RETA"), first_day=MON) as market:
            market.generate()
            market.send(channel(SHOP), *versions[::-1], row(TUE, 1))
            assert kwh(market, MON)[0] == winner + 1
        claims = [claim(flag, n, 0, 0, 0) for n, flag in enumerate(flags)]
        for order in permutations(claims):
            assert order[prevailing(order, frozenset({"quality-order"}))] == claims[winner]

    def test_it_holds_for_reads_and_the_sender_is_told(self, market):
        period = SHOP, "20250303040000", "20250304040000"
        market.send(read(*period, 48, "F62"), channel(HOUSE), row(MON, 1, "S14"))
        late = market.send(
            read(*period, 96, "S62", LATER), channel(HOUSE), row(MON, 2, "E52", LATER)
        )
        assert sum(market.totals(MON).accumulation_mwh["RETA"]) == Decimal("0.048")
        causes = " ".join(each.cause for each in late.warnings)
        assert "replaces a final substitute" in causes
        assert "an estimate replaces only an estimate" in causes
        assert late.effect.kept == 49


class TestCheckDigit:
    NMI, RIGHT, WRONG = "2001985732", "20019857328", "20019857321"

    def test_both_spellings_are_one_meter_in_files_and_in_the_register(self):
        with Metered(point(self.RIGHT, "RETA")) as market:
            market.generate()
            market.send(steady(self.NMI, 5, [MON, TUE]))
            corrected = market.send(channel(self.RIGHT), row(MON, 7, updated=LATER))
            assert (kwh(market, MON), corrected.effect.replaced) == ([7] * 40 + [5] * 8, 48)
            market.register(connection_points=[point(self.NMI, "RETB", first_day=MON)])
            assert list(market.totals(MON).loads) == ["RETB"]
            found = client(market, "market_operator").get(
                "/v1/standing/connection-points", params={"nmi": self.RIGHT}
            )
            assert [each["nmi"] for each in found.json()] == [self.NMI] * 2

    def test_a_wrong_digit_is_refused_by_name(self, market, tmp_path):
        data = file(steady(SHOP, 1, [MON]), steady(self.WRONG, 1, [MON]))
        (fault,) = market.send_file(data).faults
        assert (self.WRONG in fault.place, "check digit" in fault.cause) == (True, True)
        with pytest.raises(Refused, match=f"{self.WRONG} has a wrong check digit.* is 8"):
            market.register(connection_points=[point(self.WRONG, "RETA")])
        (tmp_path / "f.csv").write_bytes(data)
        summary = ntem("meter", "summary", tmp_path / "f.csv")
        assert (summary.returncode, self.WRONG in summary.stderr) == (1, True)
        assert summary.stdout.splitlines()[1:] == [f"{SHOP},E1,KWH,30,48,48"]

    def test_a_folder_with_one_is_refused_whole(self, tmp_path):
        folder = small(tmp_path, "plain")
        (folder / "meter_data" / "z.csv").write_bytes(
            file(steady(SHOP, 1, [MON]), steady(self.WRONG, 1, [MON]))
        )
        done = ntem("run", folder, "--data", tmp_path / "data", "--out", tmp_path / "out")
        assert (done.returncode, "z.csv, line 5" in done.stderr, self.WRONG in done.stderr) == (
            1,
            True,
            True,
        )

    def test_an_entry_from_before_the_amendment_is_found_and_ended_by_either_spelling(self):
        with Metered(point(self.RIGHT, "RETA"), amendments=[]) as market:
            market.generate()
            market.send(steady(self.NMI, 5, WEEK))
            assert market.totals(MON).loads == {}
            market.register(parameters=[{"name": "check-digit", "value": True, "first_day": SUN}])
            assert (market.totals(SAT).loads, set(kwh(market, MON))) == ({}, {5})
            market.register(connection_points=[point(self.NMI, "RETA", last_day=MON)])
            assert market.totals(TUE).loads == {}
            points = market.history(standing.SERVICE).by_key(ConnectionPointRegistered)
            assert self.NMI not in points

    def test_it_is_no_way_round_own_meters(self):
        with Metered() as market:
            provider = {"participant": "MDP1", "name": "MDP1", "role": "meter_data_provider"}
            own = point(self.NMI, "RETA", provider="MDP1")
            market.register(participants=[provider], connection_points=[own])
            answer = client(market, "meter_data_provider", "MDP2").post(
                "/v1/metering/files",
                files={"file": file(channel(self.RIGHT), row(MON, 1, updated=EARLIER))},
            )
        assert (answer.status_code, "registered meter data provider" in answer.text) == (422, True)
