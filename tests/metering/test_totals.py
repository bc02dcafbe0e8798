"""From files to a trading day's energy. Interval 1 is a calendar day's ninth half hour."""

from datetime import timedelta
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ntem_metering.service as metering
from ntem_common.errors import Refused
from ntem_common.events.metering import DayAssessed, ReadingsStored
from ntem_common.market.time import day_end
from ntem_metering.commands import receive, upload
from ntem_metering.rules import totals as totals_rules
from ntem_metering.views import assessment
from tests.metering.meters import (
    FRI,
    GENERATOR,
    HOUSE,
    MON,
    SAT,
    SHOP,
    SUN,
    THU,
    TUE,
    WED,
    WEEK,
    Metered,
    channel,
    file,
    mwh,
    point,
    read,
    row,
    steady,
    with_gap,
)
from tests.support import assert_replays

LATER = "20250311000000"


@pytest.fixture
def market():
    with Metered(point(SHOP, "RETA")) as opened:
        opened.generate()
        yield opened


def test_channels_are_netted_across_units_and_lengths_and_reactive_ones_are_not_settled():
    with Metered(point(SHOP, "RETA", mlf="1.01", dlf="1.05")) as market:
        market.generate()
        market.send(
            channel(SHOP, "E1", "Wh", 5),
            *(row(day, [500] * 288) for day in (MON, TUE)),
            steady(SHOP, "0.002", (MON, TUE), "E2", uom="MWh"),
            steady(SHOP, 1, (MON, TUE), "B1"),
            steady(SHOP, 99, (MON, TUE), "Q1", uom="kVArh"),
        )
        load = market.totals(MON).loads["RETA"]
    # 3 + 2 - 1 kWh
    assert set(load.served_mwh) == {Decimal("0.0042")}
    assert set(load.at_node_mwh) == {Decimal("0.004242")}


def test_a_unit_with_two_meters_is_referred_to_the_node_by_each_one_s_mlf():
    with Metered(point(SHOP, "GEN", "G1", mlf="0.9", dlf=None)) as market:
        market.send(
            steady(GENERATOR, 10_000, (MON, TUE), "B1"),
            channel(SHOP, "B1"),
            row(MON, list(range(1000, 1048))),
            row(TUE, list(range(2000, 2048))),
        )
        unit = market.totals(MON).units["G1"]
    assert unit.lead_in_mwh[::7] == mwh("11", "11.007")
    assert unit.sent_out_mwh[::47] == mwh("11.008", "12.007")
    assert unit.lead_out_mwh[::7] == mwh("12.008", "12.015")
    assert unit.at_node(1) == Decimal("10.9072")


def test_sums_beyond_64_bits_stay_exact():
    nmis = [f"26{n:08}" for n in range(120)]
    with Metered(*(point(nmi, "RETA") for nmi in nmis), first_day=TUE) as market:
        market.generate()
        market.send(*(steady(nmi, "99999999.999999999", (TUE, WED)) for nmi in nmis))
        assert market.served(TUE)[0] == Decimal("99999.999999999999") * 120


class TestWhenADayIsTotalled:
    def test_not_until_its_second_calendar_day_comes_however_late(self):
        with Metered(now=day_end(TUE) + timedelta(days=30)) as market:
            market.generate([SUN, MON])
            assert market.totals(SUN)
            assert market.totals(MON) is None
            market.generate([TUE])
            assert (market.totals(MON).version, market.totals(MON).estimated_mwh) == (1, {})

    def test_not_before_it_has_ended(self):
        with Metered(now=day_end(MON)) as market:
            market.generate()
            assert market.totals(MON)
            assert market.totals(TUE) is None
            with pytest.raises(Refused, match="has not ended"):
                market.close_off(TUE, TUE)

    def test_a_late_meter_is_waited_for_two_business_days_after_the_second_calendar_day(self):
        with Metered(point(SHOP, "RETA"), now=day_end(FRI)) as market:
            market.send(steady(GENERATOR, 1, (THU, FRI), "B1"), steady(SHOP, 2, [THU]))
            market.advance_to(day_end(TUE) - timedelta(seconds=1))
            market.drain()
            assert market.totals(THU) is None
            market.advance_to(day_end(TUE))
            market.drain()
            assert market.totals(THU).estimated_mwh["RETA"] == mwh(0) * 40 + mwh("0.002") * 8

    def test_closing_off_substitutes_at_once_and_flags_the_unit(self):
        with Metered() as market:
            market.generate([MON, TUE])
            market.close_off(TUE, TUE)
            totals = market.totals(TUE)
            assert (totals.units["G1"].sent_out_mwh[-1], totals.missing_units) == (10, ("G1",))
            market.generate([WED])
            assert (market.totals(TUE).missing_units, market.totals(TUE).version) == ((), 2)

    def test_never_from_no_generator_data_at_all(self):
        with Metered(point(SHOP, "RETA")) as market:
            market.send(steady(SHOP, 2, WEEK))
            market.close_off()
            assert market.totals(MON) is None


class TestSubstitution:
    def test_two_hours_are_interpolated_in_the_meter_s_own_intervals(self, market):
        readings = [10] * 40 + [0] * 8 + [100] * 48
        market.send(channel(SHOP, minutes=15), with_gap(MON, readings, 41, 48), row(TUE, [1] * 96))
        # 10, then 20+30, 40+50, 60+70, 80+90, then 100
        assert market.served(MON)[11:17] == mwh("0.02", "0.05", "0.09", "0.13", "0.17", "0.2")
        assert market.findings(MON) == [("interpolated", SHOP, "E1", 13, 16, None)]
        assert sum(market.totals(MON).estimated_mwh["RETA"]) == Decimal("0.44")
        assert market.assessed(MON).loads["RETA"].substituted == (13, 14, 15, 16)

    def test_a_longer_gap_takes_the_latest_like_day(self, market):
        earlier = [row(THU, 1), row(FRI, 2), row(SAT, 3), row(SUN, 4)]
        market.send(channel(SHOP), *earlier, with_gap(MON, 5, 21, 25), row(TUE, 6))
        assert market.served(MON)[11:18] == mwh("0.005", *["0.002"] * 5, "0.005")
        assert market.findings(MON) == [("like_day", SHOP, "E1", 13, 17, FRI)]

    def test_a_like_day_with_the_same_gap_is_passed_over(self, market):
        days = [row(THU, 1), with_gap(FRI, 2, 25, 25), with_gap(MON, 5, 21, 25), row(TUE, 6)]
        market.send(channel(SHOP), *days)
        assert market.findings(MON) == [("like_day", SHOP, "E1", 13, 17, THU)]

    def test_a_gap_over_midnight_is_measured_whole(self, market):
        market.send(channel(SHOP), with_gap(SAT, 10, 47, 48), with_gap(SUN, 60, 1, 2))
        assert market.served(SAT)[38:42] == mwh("0.02", "0.03", "0.04", "0.05")
        market.send(channel(SHOP), row(FRI, 7), with_gap(MON, 10, 46, 48), with_gap(TUE, 60, 1, 2))
        assert [each[0] for each in market.findings(MON)] == ["like_day", "like_day"]

    def test_blank_readings_are_a_gap_and_not_zero(self, market):
        market.send(channel(SHOP), row(MON, [4] * 20 + [""] + [8] * 27), row(TUE, 8))
        assert market.served(MON)[12] == Decimal("0.006")

    def test_a_silent_meter_is_substituted_on_every_channel(self, market):
        market.send(steady(SHOP, 5, [FRI]), steady(SHOP, 2, [FRI], "B1"))
        assert set(market.served(MON)) == {Decimal("0.003")}

    def test_with_no_earlier_day_a_later_one_is_used(self, market):
        market.send(channel(SHOP), with_gap(THU, 1, 21, 30), row(FRI, 5))
        assert market.served(THU)[11:13] == mwh("0.001", "0.005")

    def test_a_meter_with_no_data_at_all_is_reported(self, market):
        assert market.totals(MON).loads == {}
        assert market.findings(MON) == [("no_data", SHOP, None, 1, 48, None)]

    def test_a_listed_channel_that_has_stopped_is_substituted(self, market):
        both = {"configuration": "E1B1"}
        market.send(steady(SHOP, 5, WEEK, **both), steady(SHOP, 2, [THU], "B1", **both))
        assert set(market.served(MON)) == {Decimal("0.003")}

    def test_a_listed_channel_that_was_never_sent_is_not_a_gap(self, market):
        market.send(steady(SHOP, 5, WEEK, configuration="E1B1"))
        assert (set(market.served(MON)), market.findings(MON)) == ({Decimal("0.005")}, [])

    def test_a_replaced_meter_s_old_channel_is_not_substituted(self, market):
        market.send(steady(SHOP, 5, [SUN, MON]), steady(SHOP, 7, [TUE, WED], "E2"))
        assert market.served(MON) == mwh("0.005") * 40 + mwh("0.007") * 8
        assert market.findings(MON) == []

    def test_a_generator_that_sends_only_its_import_is_missing(self):
        with Metered() as market:
            market.send(steady(GENERATOR, 1, WEEK, configuration="E1B1"))
            market.close_off()
            assert market.totals(MON).missing_units == ("G1",)

    def test_the_limit_is_a_parameter(self, market):
        market.send(channel(SHOP), row(FRI, 2), with_gap(MON, 5, 21, 21), row(TUE, 6))
        market.register(parameters=[{"name": "interpolation_limit_minutes", "value": 0}])
        assert market.served(MON)[12] == Decimal("0.002")


class TestCorrections:
    @pytest.mark.parametrize(
        ("quality", "updated", "kwh", "estimated"),
        [
            ("A", LATER, "9", False),
            ("A", "20250309000000", "5", False),
            ("E52", LATER, "5", False),
            ("N", LATER, "5", False),
            ("S14", LATER, "9", True),
            ("S14", "20250310000000", "5", False),
        ],
    )
    def test_against_an_actual(self, market, quality, updated, kwh, estimated):
        market.send(steady(SHOP, 5, [MON, TUE]))
        market.send(channel(SHOP), row(MON, 9, quality, updated))
        assert market.served(MON)[0] * 1000 == Decimal(kwh)
        assert bool(market.totals(MON).estimated_mwh) == estimated

    def test_a_part_estimated_day_corrects_only_its_actual_part(self, market):
        market.send(steady(SHOP, 5, [MON, TUE]))
        mixed = [row(MON, [4] * 96, "V", LATER), "400,1,20,A,,", "400,21,96,E52,,"]
        market.send(channel(SHOP, minutes=15), *mixed)
        assert market.served(MON)[:3] == mwh("0.008", "0.008", "0.005")

    def test_a_tie_goes_to_the_later_file_and_is_reported(self, market):
        market.send(steady(SHOP, 3, [MON, TUE]), created="202503120000")
        market.send(steady(SHOP, 5, [MON]), created="202503110000")
        assert market.served(MON)[0] == Decimal("0.003")
        assert market.findings(MON) == [("conflict", SHOP, "E1", 1, 40, None)]

    def test_only_the_two_trading_days_of_a_corrected_day_are_recomputed(self, market, monkeypatch):
        market.register(connection_points=[point(HOUSE, "RETB")])
        market.send(steady(SHOP, 5, WEEK))
        recomputed, day_totals = [], totals_rules.day_totals
        monkeypatch.setattr(
            assessment, "day_totals", lambda day, *a: recomputed.append(day) or day_totals(day, *a)
        )
        market.send(channel(SHOP), row(SUN, 9, updated=LATER))
        assert recomputed == [SAT, SAT, SUN, SUN]  # Once more each, by the guard.

    def test_correcting_a_like_day_reaches_the_day_that_was_copied_from_it(self, market):
        market.send(channel(SHOP), row(FRI, 2), with_gap(MON, 5, 21, 30), row(TUE, 6))
        correction = market.send(channel(SHOP), row(FRI, 3, updated=LATER))
        assert market.served(MON)[12] == Decimal("0.003")
        assert correction.key in market.assessed(MON).loads["RETA"].files
        assert correction.key not in market.assessed(MON).units["G1"].files
        assert_replays(market)

    def test_a_file_sent_again_adds_nothing(self, market):
        data = file(steady(SHOP, 5, WEEK))
        market.send_file(data)
        before = market.history(metering.SERVICE).seen
        market.send_file(data, name="another name")
        assert market.history(metering.SERVICE).seen == before

    def test_an_upload_that_breaks_off_counts_for_nothing(self, market):
        def fails_at_the_end(command, request):
            if command.__name__ == receive.__name__:
                raise ConnectionError
            market.execute(metering.SERVICE, command, request)

        with pytest.raises(ConnectionError):
            upload(fails_at_the_end, "f", file(steady(SHOP, 5, WEEK)))
        market.drain()
        assert any(SHOP in c.nmis for c in market.history(metering.SERVICE).all(ReadingsStored))
        assert market.totals(MON).loads == {}


class TestStandingData:
    def test_readings_are_held_until_their_nmi_is_registered(self, market):
        market.send(steady(SHOP, 5, WEEK), steady(HOUSE, 2, WEEK))
        assert market.findings(MON) == [("unregistered", HOUSE, None, 1, 48, None)]
        market.register(connection_points=[point(HOUSE, "RETB", first_day=MON)])
        assert set(market.served(MON, "RETB")) == {Decimal("0.002")}
        assert list(market.totals(SUN).loads) == ["RETA"]

    def test_a_late_transfer_moves_its_own_days_and_leaves_the_rest_alone(self, market):
        market.send(steady(SHOP, 5, WEEK))
        before = market.history(metering.SERVICE).all(DayAssessed, SUN)
        moved = [point(SHOP, "RETA", last_day=SUN), point(SHOP, "RETB", first_day=MON)]
        market.register(connection_points=moved)
        assert [list(market.totals(day).loads) for day in (SUN, MON)] == [["RETA"], ["RETB"]]
        assert market.history(metering.SERVICE).all(DayAssessed, SUN) == before

    def test_output_far_above_capacity_is_reported_and_still_settled(self, market):
        market.send(steady(SHOP, 5, WEEK))
        market.send(channel(GENERATOR, "B1"), row(MON, [30_000] * 47 + [30_001], updated=LATER))
        assert market.findings(MON) == [("implausible", None, None, 40, 40, None)]
        assert market.totals(MON).units["G1"].sent_out_mwh[39] == Decimal("30.001")


class TestAccumulation:
    @pytest.fixture
    def market(self):
        """Non-interval load is 30 MWh in each interval until midnight, then 10."""
        with Metered(point(HOUSE, "RETB", mlf="1.5", dlf="1.04")) as opened:
            opened.send(
                channel(GENERATOR, "B1"), *(row(d, [10_000] * 8 + [30_000] * 40) for d in WEEK)
            )
            yield opened

    def share(self, market, day):
        return market.totals(day).accumulation_mwh["RETB"]

    def test_a_read_is_spread_over_its_days_in_the_shape_of_the_non_interval_load(self, market):
        market.send(read(HOUSE, "20250301040000", "20250305040000", 5120))
        # 1,280 kWh a day x 1.04, over a profile that sums to 1,280 MWh
        assert self.share(market, MON) == mwh("0.0312") * 40 + mwh("0.0104") * 8
        assert (market.totals(MON).estimated_mwh, market.findings(MON)) == ({}, [])
        assert market.totals(FRI).accumulation_mwh == {}

    def test_the_days_shares_sum_to_the_read(self, market):
        market.send(
            read(HOUSE, "20250227091317", "20250303150001", "100.001"),
            read(HOUSE, "20250303150001", "20250401000000", 0),
        )
        shares = [sum(self.share(market, day)) for day in WEEK[:-1]]
        assert sum(shares) == Decimal("0.100001") * Decimal("1.04")

    @pytest.mark.parametrize("kwh", [-100, 100])
    def test_energy_sent_out_is_taken_off_whatever_its_sign(self, market, kwh):
        period = HOUSE, "20250303040000", "20250304040000"
        market.send(read(*period, 300), read(*period, kwh, suffix="12", way="I"))
        assert sum(self.share(market, MON)) == Decimal("0.208")

    def test_an_actual_read_replaces_the_part_of_an_estimate_that_it_covers(self, market):
        market.send(read(HOUSE, "20250302040000", "20250305040000", 300, "E62", LATER))
        market.send(read(HOUSE, "20250302040000", "20250304040000", 400))
        assert [sum(self.share(market, day)) for day in (MON, TUE)] == [*mwh("0.208", "0.104")]
        assert [bool(market.totals(day).estimated_mwh) for day in (MON, TUE)] == [False, True]

    def test_the_last_read_s_rate_stands_in_until_the_next(self, market):
        market.send(read(HOUSE, "20241201000000", "20241211000000", 1000))
        assert sum(self.share(market, MON)) == Decimal("0.104")
        assert market.findings(MON) == [("read_awaited", HOUSE, None, 1, 48, None)]
        assert_replays(market)

    def test_interval_readings_take_over_from_a_read(self, market):
        market.send(read(HOUSE, "20250101000000", "20250303000000", 61), steady(HOUSE, 1, WEEK[4:]))
        assert market.served(SUN, "RETB") == mwh(0) * 40 + mwh("0.00104") * 8
        assert list(map(bool, self.share(market, SUN))) == [True] * 40 + [False] * 8
        assert (list(market.totals(MON).loads), market.totals(MON).accumulation_mwh) == (
            ["RETB"],
            {},
        )


@st.composite
def any_file(draw):
    """Drawn from so few meters, days and times that versions often overlap and tie."""
    updated, kwh = draw(st.sampled_from(["", "20250310000000", LATER])), draw(st.integers(1, 3))
    quality = draw(st.sampled_from(["A", "A", "E52", "S14", "N", "gap"]))
    nmi, suffix = draw(
        st.sampled_from([(SHOP, "E1"), (SHOP, "E1"), (GENERATOR, "B1"), (HOUSE, "")])
    )
    day, minutes = draw(st.sampled_from([MON, TUE, TUE, WED])), draw(st.sampled_from([15, 30]))
    if not suffix:
        quality = quality if quality in ("E52", "S14") else "A"
        return file(read(nmi, "20250301000000", f"{day:%Y%m%d}120000", kwh, quality, updated))
    readings = [kwh, 4 - kwh] * (720 // minutes)
    gap = with_gap(day, readings, 7, 7 + 3 * kwh)
    lines = gap if quality == "gap" else row(day, readings, quality, updated)
    return file(channel(nmi, suffix, minutes=minutes), lines)


@pytest.mark.slow
@settings(max_examples=20)
@given(st.lists(any_file(), min_size=4, max_size=8), st.data())
def test_the_order_in_which_files_arrive_changes_nothing(files, data):
    files = [*files, file(steady(GENERATOR, 50, [MON], "B1"))]
    outcomes = []
    for order in (files, data.draw(st.permutations(files[::-1]))):
        with Metered(point(SHOP, "RETA"), point(HOUSE, "RETB"), first_day=TUE) as market:
            market.close_off()
            for each in order:
                market.send_file(each)
            totals = market.totals(TUE).model_dump(exclude={"version"})
            outcomes.append((totals, market.findings(TUE), market.assessed(TUE).files))
    assert outcomes[0] == outcomes[1]
