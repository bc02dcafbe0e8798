"""The operator's guide, from an open market to the end of its day's work."""

from playwright.sync_api import expect


def test_the_market_is_open(market, visitor):
    market.sign_in(visitor, "retailer", "RETA")
    expect(visitor.page.locator("#market")).to_contain_text("Wed 2 Apr 2025, 09:")
    expect(visitor.page.locator("main")).to_contain_text("RETA, March 2025")
