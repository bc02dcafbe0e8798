"""Short steps that the chapters share."""

from openpyxl import load_workbook
from playwright.sync_api import expect


def enter(market, visitor, title, *holder):
    market.sign_in(visitor, *holder, wait=False)
    visitor.go(title)


def row(visitor, *texts):
    found = visitor.page.locator("main").get_by_role("row")
    for text in texts:
        found = found.filter(has_text=text)
    return found


def reload(visitor):
    visitor.page.reload()
    visitor.wait()


def told(visitor, text):
    expect(visitor.page.locator("#toast")).to_contain_text(text)


def act(visitor, button, within, verb, fields=None, showing=""):
    """Press a button, see that its dialog shows something, and answer it."""
    visitor.press(button, within)
    expect(visitor.page.get_by_role("dialog")).to_contain_text(showing)
    visitor.answer(verb, fields)


def offer_workbook(visitor, path, day, version, price=80):
    """The page's blank workbook, filled in for GENB's two units."""
    path.write_bytes(visitor.saved(visitor.page.get_by_role("button", name="Blank workbook")))
    book = load_workbook(path)
    sheet = book["Offer"]
    sheet["C3"], sheet["C6"] = day, version
    for line, unit, low, high, cost in ((11, "H1", 3, 12, price), (12, "P1", 6.5, 9.5, price + 5)):
        entries = (unit, 10, 5, 5, low, high - low, cost, cost + 100)
        for column, value in zip("CQRTUVWX", entries, strict=True):
            sheet[f"{column}{line}"] = value
    book.save(path)


def upload(visitor, path):
    visitor.page.get_by_label("Offer workbook").set_input_files(path)
    visitor.press("Upload")
