"""Each alarm about the services themselves is caused, raised once, and cleared."""

from contextlib import closing, suppress
from dataclasses import replace
from datetime import timedelta

import pytest

import ntem_pricing.service as pricing
import ntem_standing_data.service as standing
from ntem_cli import replaying, system
from ntem_cli.market import Market
from ntem_cli.storage import Embedded, Scratch, board_of
from ntem_common.runtime.health import Health
from ntem_pricing.rules import balancing_price
from ntem_standing_data.commands.register import record
from tests.clock.machines import Machine, open_live
from tests.compatibility.cases import do
from tests.copies import Copyable
from tests.notifications.watching import Watching
from tests.support import ntem

MINUTE = timedelta(minutes=1)
NEW_MLF = {"nmi": "2500000109", "participant": "GENA", "unit": "K1", "mlf": 1}


def correct_a_loss_factor(market):
    with suppress(ZeroDivisionError):
        do(market, standing, record, connection_points=[NEW_MLF | {"first_day": "2024-07-01"}])
        market.drain()


def test_a_calculation_that_fails(settled):
    watching = Watching(settled)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(balancing_price, "marginal_cost", lambda _: 1 / 0)
        correct_a_loss_factor(settled)
    with watching.one("service_failing") as alarm:
        expected = "pricing cannot calculate price for 2025-03-03, price for 2025-03-04."
        assert (alarm["message"], alarm["day"]) == (expected, "2025-03-03")
        settled.drain()


def test_the_guard(settled):
    watching, cost = Watching(settled), balancing_price.marginal_cost
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(balancing_price, "marginal_cost", lambda parts: cost(parts) + 1)
        correct_a_loss_factor(settled)
    with watching.one("guard") as alarm:
        assert alarm["message"].endswith("published: price for 2025-03-03, price for 2025-03-04.")
        with Market(Copyable(settled.storage), [pricing.SERVICE]) as corrected:
            corrected.drain()
            settled.runners["pricing"], faulty = (
                corrected.runners["pricing"],
                settled.runners["pricing"],
            )
            watching.look()
        faulty.close()
        del settled.runners["pricing"]


@pytest.fixture
def machine():
    return Machine()


def test_a_leap_of_the_clock_is_one_alarm_for_the_machine(machine):
    with Market(Scratch(), clock=machine.clock) as market:
        open_live(market)
        watching = Watching(market)
        machine.off = timedelta(hours=5)
        with watching.one("clock") as alarm:
            assert "standing-data, offer-intake," in alarm["message"]
            assert "the wall clock has leapt 5 h ahead" in alarm["message"]
            machine.off = timedelta()


def test_heads_that_are_not_signed(machine):
    with Market(Scratch(), clock=machine.clock) as market:
        open_live(market)
        watching = Watching(market)
        machine.true += 14 * MINUTE
        assert watching.open() == []
        machine.true += MINUTE
        with watching.one("heads_unsigned"), closing(replaying.inquiries_of(market)) as inquiries:
            inquiries.notary.publish(market.runners["disputes"])
        machine.true += timedelta(hours=19)
        assert [each["since"] for each in watching.open()] == ["2025-02-27T04:00:00+09:30"]


@pytest.fixture
def apart(machine, tmp_path):
    """Pricing is in a process of its own, and says on the board how it is."""
    storage, unready = Embedded(tmp_path), {}
    rest = system.services(["standing-data", "disputes", "notifications"])
    with (
        Market(storage, rest, machine.wall) as market,
        Market(storage, [replace(pricing.SERVICE)], machine.wall) as other,
    ):
        open_live(market)
        theirs = Health(other.runners, lambda: unready, board_of(storage))
        watching = Watching(market, Health(market.runners, dict, board_of(storage), ["pricing"]))

        def wait(seconds, reporting=True):
            machine.true += timedelta(seconds=seconds)
            for health in (theirs,) * reporting + (watching.health,):
                health.exchange()

        yield watching, wait, unready


@pytest.mark.parametrize("ever_ran", [True, False])
def test_a_service_that_is_silent(apart, ever_ran):
    watching, wait, _ = apart
    wait(0, reporting=ever_ran)
    wait(60, reporting=False)
    assert watching.open() == []
    wait(1, reporting=False)
    with watching.one("service_silent") as alarm:
        assert alarm["message"] == "pricing has stopped reporting that it is running."
        assert alarm["since"] == "2025-02-26T09:00:00+09:30"
        wait(5)


def test_a_service_that_stays_behind(apart):
    watching, wait, unready = apart
    unready["pricing"] = "reading the log"
    wait(0)
    wait(59)
    assert watching.open() == []
    wait(1)
    with watching.one("service_behind") as alarm:
        assert alarm["message"] == "pricing is not keeping up: reading the log."
        unready.clear()
        wait(5)


def test_a_damaged_report_is_as_good_as_none(apart, tmp_path):
    watching, wait, _ = apart
    wait(0)
    (tmp_path / "views" / "pricing.health").write_bytes(b"\0{")
    wait(61, reporting=False)
    assert [each["kind"] for each in watching.open()] == ["service_silent"]


@pytest.mark.slow
def test_status_finds_a_live_market_that_has_stopped(apart, tmp_path):
    _, wait, _ = apart
    wait(0)
    done = ntem("status", "--check", "--data", tmp_path)
    assert done.returncode == 1
    assert "SERIOUS, since 09:00 on 2025-02-26: pricing has stopped reporting" in done.stdout


def test_what_passes_between_two_looks_is_not_recorded(machine):
    with Market(Scratch(), clock=machine.clock) as market:
        open_live(market)
        watching = Watching(market)
        watching.look()
        machine.off = timedelta(hours=5)
        watching.watch.look()
        machine.off = timedelta()
        watching.look()
        assert watching.recorded("clock") == []
