"""System Control's guide: the evening before an I-NTEM day, and after an outage."""

import re

from playwright.sync_api import expect

from tests.e2e.guides.clock import at
from tests.e2e.guides.desks import act, enter, offer_workbook, row, told, upload
from tests.e2e.looking import look

EVENING = at("2025-04-03 19:05")


def offer(market, visitor, folder, version, price, cause=""):
    market.sign_in(visitor, "generator", "GENB")
    market.open(visitor, "offers?day=2025-04-04")
    offer_workbook(visitor, path := folder / f"{version}.xlsx", "2025-04-04", version, price)
    if cause:
        visitor.page.locator("[name=cause]").fill(cause)
    upload(visitor, path)
    expect(row(visitor, f"ffer, version {version}")).to_be_visible()


def test_a_notice_a_revised_offer_and_a_ramp(market, visitor, tmp_path):
    offer(market, visitor, tmp_path, 8, price=80)
    market.pass_time(EVENING)
    market.sign_in(visitor, "system_controller")
    market.open(visitor, "control-room?day=2025-04-04")
    expect(visitor.card("Missed the last gate")).to_contain_text(
        re.compile("For Fri 4 Apr, closed Thu 3 Apr, 12:30.*GENANo default")
    )
    notice = {"participant": "GENB", "details": "H1 has a fuel fault"}
    act(visitor, "Log an out-of-hours notice", None, "Log the notice", notice)
    told(visitor, "The notice is logged.")

    offer(market, visitor, tmp_path, 9, price=70, cause="The fuel fault is cleared")
    market.sign_in(visitor, "system_controller")
    market.open(visitor, "dispatch-log?day=2025-04-04")
    market.until_shown(visitor, "Revised Offer 9 of GENB")
    expect(row(visitor, "Revised Offer 9 of GENB")).to_contain_text("AcceptedFinal")
    act(visitor, "Log a ramp", None, "Log the ramp", {"unit": "H1", "at": "2025-04-04T05:25"})
    ramp = row(visitor, "05:25H1")
    act(visitor, "Correct", ramp, "Correct it", {"direction": "down", "excludes": "false"})
    expect(ramp).to_contain_text("DownNo")
    look(visitor, "dispatch log with ramps")
    act(visitor, "Withdraw", ramp, "Withdraw it")
    expect(ramp).to_contain_text("Left to the rule")

    market.open(visitor, "control-room?day=2025-04-04")
    act(visitor, "Republish pre-dispatch", None, "Republish")
    told(visitor, "Pre-dispatch is being published again.")


def test_after_an_outage_what_was_done_by_hand_is_logged(market, visitor):
    market.pass_time(EVENING)
    enter(market, visitor, "Control room", "system_controller")
    market.until_shown(visitor, "Thu 3 Apr\t04:00\N{EN DASH}19:00")
    start = {"unit": "K1", "start": "2025-04-03T18:10"}
    act(visitor, "Log a start or constraint", None, "Log it", start)
    visitor.go("Dispatch log")
    expect(row(visitor, "18:10K1Start")).to_be_visible()

    visitor.go("Alarms and news")
    alarm = visitor.page.locator("main .alarm").filter(has_text="ordered by hand").first
    act(visitor, "Acknowledge", alarm, "Acknowledge", {"note": "K1 is logged."})
    expect(visitor.page.locator("main")).to_contain_text("has it in hand. K1 is logged.")
