"""The end of the operator's guide. It is last, as nobody here could turn four eyes off again."""

from playwright.sync_api import expect

from tests.e2e.guides.desks import enter


def test_with_four_eyes_credit_support_waits_for_a_second_person(market, visitor):
    enter(market, visitor, "Approvals")
    visitor.press("Turn on")
    visitor.answer("Turn on")

    market.open(visitor, "register?section=credit-support")
    visitor.press("Add", visitor.card("Credit support"))
    visitor.answer("Record", {"participant": "RETB", "instrument": "CASH", "amount": "500"})
    expect(visitor.page.locator("#toast")).to_contain_text("second person")
    expect(visitor.card("Credit support")).not_to_contain_text("CASH")
    visitor.go("Approvals")
    visitor.press("Withdraw", visitor.card("Waiting"))
    visitor.answer("Withdraw")
    expect(visitor.card("Closed")).to_contain_text("Withdrawn")
