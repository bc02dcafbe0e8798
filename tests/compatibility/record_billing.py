"""Write a log of a month end, a default and its books, beside the one that `record` writes.

`python -m tests.compatibility.record_billing NAME`
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from ntem_cli.storage import Embedded
from tests.billing.support import DUE, EXAMPLE, FINAL, MARCH, OVERDUE, Office
from tests.compatibility.markets import pack


def a_month_end(office):
    host = {"participant": "HOST", "name": "Host", "role": "retailer", "first_day": "2020-01-01"}
    office.record(participants=[host], parameters=[{"name": "final_needs_sign_off", "value": True}])
    office.until(FINAL)
    office.post(f"months/{MARCH}/sign-off")


def a_default(office):
    statements = sorted((EXAMPLE / "bank").iterdir())
    for time, statement in zip((DUE, OVERDUE, "2025-05-21T17:00"), statements, strict=True):
        office.until(time)
        office.upload(statement.read_text())
    office.pay("SHOP", 720)
    office.upload("Date,Description,Amount\n21/05/2025,Account fee,-10")
    (fee,) = office.get("bank-lines?unmatched=true")
    office.post("bank-lines/set-aside", reference=fee["line"]["reference"], reason="A fee")


def a_revision(office):
    office.restate_shop("1.04")
    office.post(f"months/{MARCH}/statements")


def record(name):
    with TemporaryDirectory() as folder:
        with Office(Embedded(Path(folder))) as office:
            a_month_end(office)
            a_default(office)
            a_revision(office)
        pack(Path(folder), Path(__file__).with_name(f"{name}-billing.sqlite.xz"))


if __name__ == "__main__":
    record(sys.argv[1])
