"""System Control's guide, on a day of central commitment. Chapter 70 has its night."""

import re
from datetime import timedelta

from playwright.sync_api import expect

from tests.e2e.guides.desks import act, enter, reload, row, told
from tests.e2e.looking import look

CONTROL = "system_controller"


def refused(visitor, verb, fields, fault):
    visitor.answer(verb, fields, refused=True)
    expect(visitor.page.get_by_role("dialog").get_by_role("alert")).to_contain_text(fault)
    visitor.was_refused()


def test_forecasts_are_pasted_adjusted_and_uploaded(market, visitor, tmp_path):
    enter(market, visitor, "Forecasts", CONTROL)
    visitor.press("Log a reading")
    visitor.answer("Log the reading", {"series": "katherine", "figure": "20"})
    told(visitor, "The reading is logged.")

    market.open(visitor, "forecasts?day=2025-04-12")
    darwin = row(visitor, "Darwin demand")
    expect(darwin).to_contain_text("None: no schedule")
    visitor.press("Issue", darwin)
    column = "MW\n" + "150\n" * 23 + "201.25\n" + "150\n" * 24
    refused(visitor, "Issue the forecast", {"text": column.replace("201", "2O1")}, "Line 25")
    look(visitor, "forecast refused")
    visitor.answer("Issue the forecast", {"text": column})
    expect(darwin).to_contain_text(re.compile("Issued by system controller.*150.0201.2516:00"))
    change = {"first": "23", "last": "24", "by": "-20", "measure": "share"}
    act(visitor, "Adjust", darwin, "Issue the forecast", change)
    expect(darwin).to_contain_text("120.0161.016:00")
    act(visitor, "Change", darwin, "Issue the forecast")
    told(visitor, "Nothing changed")

    rows = "".join(f"2025-04-12,{each},KS1,{each / 4}\n" for each in range(1, 49))
    (path := tmp_path / "solar.csv").write_text(f"trading_day,interval,series,mw\n{rows}")
    visitor.press("Upload forecasts")
    visitor.page.get_by_label("File").set_input_files(path)
    visitor.answer("Upload")
    expect(row(visitor, "KS1")).to_contain_text("0.2512.004:00")
    look(visitor, "forecasts")


def test_trips_and_overrides_are_ended_extended_and_withdrawn(market, visitor):
    enter(market, visitor, "Control room", CONTROL)
    expect(visitor.card("Yet to offer")).to_contain_text("For Thu 3 Apr")
    expect(visitor.card("Missed the last gate")).to_contain_text(
        re.compile("For Wed 2 Apr, closed Tue 1 Apr, 12:30.*GENA")
    )
    act(visitor, "Log a trip", None, "Log the trip", {"unit": "K1", "available_mw": "4.25"})
    trip = row(visitor, "Trip of K1 to 4.25 MW")
    act(visitor, "Change", trip, "Change it", {"end": "2025-04-02T18:00"})
    expect(trip).to_contain_text(re.compile("In force.*Wed 2 Apr, 18:00"))
    act(visitor, "End", trip, "End it")
    expect(trip).to_have_count(0)

    times = {"start": "2025-04-20T08:00", "end": "2025-04-20T10:00"}
    act(visitor, "Log a line outage", None, "Log the outage", times)
    outage = row(visitor, "132 kV line out")
    expect(outage).to_contain_text("To comeSun 20 Apr, 08:00")
    visitor.press("Override a unit")
    held = {"unit": "C9", "mw": "20.25", "explanation": "A bearing runs hot"}
    refused(visitor, "Override", held | {"mw": "99"}, "Hold at, MWis beyond C9's limit")
    look(visitor, "override refused")
    visitor.answer("Override", held)
    override = row(visitor, "C9 held at 20.25 MW")
    expect(override).to_contain_text("Security: A bearing runs hot")
    look(visitor, "control room at work")
    visitor.go("Dispatch log")
    expect(trip).to_contain_text("Ended")
    for each in (outage, trip):
        act(visitor, "Withdraw", each, "Withdraw it")
        expect(each).to_have_count(0)

    market.open(visitor, "instructions?unit=C9")
    market.until_shown(visitor, "Security\t20.25")
    act(visitor, "End", override, "End it")
    expect(override).to_contain_text("Ended")


def test_an_outage_is_approved_and_then_postponed_after_all(market, visitor):
    enter(market, visitor, "Capacity", "generator", "GENA")
    asked = {"reference": "C7-LOOK", "unit": "C7"}
    times = {"start": "2025-06-16T08:00", "end": "2025-06-16T16:00"}
    act(visitor, "Request an outage", None, "Send the request", asked | times)
    enter(market, visitor, "Control room", CONTROL)
    outage = row(visitor, "Outage of C7")
    act(visitor, "Approve", outage, "Approve")
    market.open(visitor, "dispatch-log?day=2025-06-16")
    expect(outage).to_contain_text("Approved")
    act(visitor, "Postpone", outage, "Postpone", {"reason": "A heat wave"})
    expect(outage).to_contain_text("System Control's reason: A heat wavePostponed")


def test_the_merit_order_of_any_interval_is_kept_in_the_address(market, visitor):
    enter(market, visitor, "Merit order", CONTROL)
    visitor.page.get_by_label("Interval").select_option("40")
    expect(visitor.card("Merit order")).to_contain_text("ending 00:00")
    reload(visitor)
    bands = visitor.card("Bands")
    expect(bands).to_contain_text(re.compile("Planned.*C8GENA"))
    expect(bands).not_to_contain_text("KS1")
    visitor.page.get_by_label("Interval").select_option("16")
    expect(bands.locator("tbody tr").first).to_contain_text("KS1SUNCO")
    look(visitor, "merit order")


def test_only_the_instructions_that_are_shown_are_acknowledged(market, visitor):
    enter(market, visitor, "Instructions", "generator", "GENA")
    page, orders = visitor.page, visitor.card("Dispatch instructions")
    units = orders.locator("tbody td:nth-child(3)")
    page.get_by_label("Unit", exact=True).select_option("C4")
    expect(units.filter(has_not_text="C4")).to_have_count(0)
    page.get_by_label("Show").select_option("unacknowledged")
    reload(visitor)
    assert page.url.endswith("instructions?unit=C4&show=unacknowledged")
    assert set(units.all_inner_texts()) == {"C4"}
    with page.expect_request("**/acknowledgements/batch") as sent:
        orders.get_by_role("button", name=re.compile("^Acknowledge")).click()
    assert {each["unit"] for each in sent.value.post_data_json["acknowledgements"]} == {"C4"}
    told(visitor, "acknowledged.")

    market.sign_in(visitor, CONTROL)
    market.open(visitor, "instructions?show=unacknowledged")
    expect(units.filter(has_text="C8").first).to_be_visible()
    expect(orders.locator("tbody")).not_to_contain_text("Yes")
    look(visitor, "instructions unacknowledged")


def test_a_constraint_set_is_defined_changed_invoked_and_revoked(market, visitor):
    enter(market, visitor, "Constraint sets", CONTROL)
    dialog, feeder = visitor.page.get_by_role("dialog"), visitor.card("WEDDELL FEEDER")
    visitor.press("Define a constraint set")
    visitor.press("Add a term")
    for term, unit in zip(dialog.locator("[name=unit]").all(), ("W1", "W2"), strict=True):
        term.select_option(unit)
    dialog.locator("[name=coefficient]").last.fill("-0.8")
    look(visitor, "constraint set dialog")
    visitor.answer("Define the set", {"name": "WEDDELL FEEDER", "equation": "HEAT", "limit": "60"})
    expect(feeder).to_contain_text("W1 output \N{MINUS SIGN} 0.8 \N{MULTIPLICATION SIGN} W2 output")
    act(visitor, "Change", feeder, "Save the equation", {"limit": "33.5"})
    expect(feeder).to_contain_text("W2 output is at most 33.5")
    flow = {"equation": "FLOW", "quantity": "line_flow", "limit": "40"}
    act(visitor, "Add an equation", feeder, "Save the equation", flow)
    expect(feeder).to_contain_text("northward line flow is at most 40")
    act(visitor, "Invoke", feeder, "Invoke")
    invocation = row(visitor, "Constraint set WEDDELL FEEDER")
    expect(invocation).to_contain_text("In force")
    look(visitor, "constraint sets")
    act(visitor, "Revoke", feeder, "Revoke")
    expect(invocation).to_contain_text("Ended")
    act(visitor, "Remove", row(visitor, "FLOWnorthward"), "Remove it")
    expect(feeder).not_to_contain_text("FLOW")


def test_a_line_of_the_log_is_corrected_and_withdrawn(market, visitor):
    enter(market, visitor, "Dispatch log", CONTROL)
    line = {"unit": "C7", "reason": "test", "start": "2025-04-02T05:00", "end": "2025-04-02T06:00"}
    act(visitor, "Log a start or constraint", None, "Log it", line)
    right = {"start": "2025-04-02T05:10", "reason": "security"}
    act(visitor, "Correct", row(visitor, "C7Held for test"), "Correct it", right)
    held = row(visitor, "06:00C7Held")
    expect(held).to_have_text(re.compile("05:10.*Held for security"))
    look(visitor, "dispatch log")
    act(visitor, "Withdraw", held, "Withdraw it", showing="Held for security, Wed 2 Apr, 05:10")
    expect(held).to_have_count(0)


def test_a_tender_is_bid_in_and_awarded(market, visitor):
    enter(market, visitor, "Ancillary services", CONTROL)
    closes = (market.clock.now() + timedelta(minutes=3)).replace(second=0, microsecond=0)
    wanted = {"tender": "RAISE", "mw": "12.25", "first_day": "2025-07-01", "last_day": "2026-06-30"}
    wanted["closes_at"] = f"{closes:%Y-%m-%dT%H:%M}"
    act(visitor, "Open a tender", None, "Open the tender", wanted)
    bids = visitor.card("Bids in RAISE")
    expect(bids).to_contain_text("Bids are sealed until")

    enter(market, visitor, "Ancillary services", "generator", "GENA")
    for unit, dollars in (("C8", "3"), ("C9", "4"), ("W1", "1")):
        terms = {"unit": unit, "mw": "10", "availability_price": dollars}
        act(visitor, "Bid", bids, "Send the bid", terms)
    act(visitor, "Withdraw", row(visitor, "GENA, W1"), "Withdraw it")
    act(visitor, "Change", row(visitor, "GENA, C9"), "Send the bid", {"enablement_price": "0.125"})
    expect(bids.locator("tbody tr")).to_contain_text(["C810.03.00", "C910.04.000.125"])

    market.pass_time(closes)
    enter(market, visitor, "Ancillary services", CONTROL)
    market.until_shown(visitor, "To be awarded")
    visitor.press("Award")
    dialog = visitor.page.get_by_role("dialog")
    expect(dialog).to_contain_text("RAISE-2 is for 2.25 MW from GENA's C9.")
    dialog.get_by_label("Pass over GENA, C8").check()
    expect(dialog).to_contain_text("The tender is 2.25 MW short.")
    look(visitor, "award")
    visitor.answer("Award")
    told(visitor, "The tender is awarded, in 1 contract.")
    expect(row(visitor, "RAISE-1")).to_contain_text("GENA, C9Tue 1 Jul 2025to Tue 30 Jun 202610.0")


def test_a_contract_is_recorded_logged_changed_and_ended(market, visitor):
    enter(market, visitor, "Ancillary services", CONTROL)
    terms = {"contract": "BLACK", "service": "black_start", "provider": "GENB", "mw": "12.25"}
    terms["first_day"] = "2025-04-02"
    act(visitor, "Record a contract", None, "Record the contract", terms)
    entries = visitor.card("Ancillary contracts").get_by_role("row").filter(has_text="Black start")
    act(visitor, "Change", entries, "Change it", {"mw": "9"})
    expect(entries).to_contain_text(["2 Apr 2025with no end12.25", "3 Apr 2025with no end9.0"])
    act(visitor, "Withdraw", entries.last, "Withdraw it")
    expect(entries).to_have_count(1)
    act(visitor, "End", entries, "End it")
    expect(entries).to_contain_text("to Wed 2 Apr 2025")

    log = visitor.card("Operating log")
    act(visitor, "Log a service", log, "Log it", {"available": "false", "last": "4"})
    act(visitor, "Correct", log, "Log it", {"available": "true", "first": "4"})
    expect(log.locator("tbody tr")).to_contain_text(["05:30No", "06:00Yes"])
    flow = {"last": "1", "northward_mw": "-3.5", "limit_without_batteries_mw": "40"}
    act(visitor, "Log the line's flow", None, "Log it", flow)
    expect(visitor.card("Measured line flow")).to_contain_text("04:30\N{MINUS SIGN}3.540.0")
    look(visitor, "ancillary services")
    act(visitor, "Withdraw", entries, "Withdraw it")
    expect(entries).to_have_count(0)
